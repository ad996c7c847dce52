"""The sequential Monte Carlo method on a copper plate, and the dispatch of storage."""
