"""Calibration runs, and their storage."""
