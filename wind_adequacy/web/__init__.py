"""The local page in a browser. It asks the study runner, and computes nothing of its own."""
