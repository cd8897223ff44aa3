"""What a model does at one point."""
