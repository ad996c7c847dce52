"""Sweeps: one study repeated over a grid of parameters."""
