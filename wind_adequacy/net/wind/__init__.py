"""The wind models of a net: storing them, and binding them to its hours and its weather."""
