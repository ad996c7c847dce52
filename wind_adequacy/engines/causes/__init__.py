"""Why load is lost: what the engines record beside the indices."""
