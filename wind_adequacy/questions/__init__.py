"""The one declaration of each study. Every module here is found and imported for `--help`."""
