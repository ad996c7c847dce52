"""The TOML study file: its schema, and the study that it describes."""
