"""Comparing wind models with the record that they were fitted to."""
