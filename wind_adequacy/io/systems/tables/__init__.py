"""Small tables with a row for each unit, tie or year, read into checked values."""
