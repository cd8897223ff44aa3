"""What surrounds every page, and the ways into one."""
