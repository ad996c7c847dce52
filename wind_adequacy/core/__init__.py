"""What every layer uses: errors, files, the calendar, compilation and random streams."""
