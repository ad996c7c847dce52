"""Variance reduction by importance sampling and control variates."""
