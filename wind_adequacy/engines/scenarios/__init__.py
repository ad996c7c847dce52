"""What each sample draws: its load year, its outages and its variable supply."""
