"""The least-cost plan: what to build, and where."""
