"""Posteriors, and the methods at work on them."""
