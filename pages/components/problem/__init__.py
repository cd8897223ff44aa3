"""The sidebar, in which the problem is set."""
