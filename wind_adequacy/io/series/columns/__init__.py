"""Finding an export's value columns, their sites and their units."""
