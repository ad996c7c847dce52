"""Capacity credits, found by root finding on common random numbers."""
