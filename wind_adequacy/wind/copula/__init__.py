"""Copulas, which join the random draws of several sites."""
