"""Methods against each other, over repeated seeds."""
