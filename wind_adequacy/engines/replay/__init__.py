"""The sequential method: one loop that replays simulated years for a variant of a system."""
