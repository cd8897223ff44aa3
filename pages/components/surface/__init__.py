"""Fitness surfaces."""
