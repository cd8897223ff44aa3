"""Runs of every kind: those at work, and those saved."""
