"""What any model can gain: good and bad years, its sites' correlation, the load's weather."""
