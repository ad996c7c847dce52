"""The commands, grouped by what they read."""
