"""A user's own models: Python files, programs described in TOML, and plain objects."""
