"""A calibration, step by step."""
