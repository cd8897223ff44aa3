"""Storage: runs on disk, and their export and import."""
