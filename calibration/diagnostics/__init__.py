"""Checks of a calibration. Each gives a `Card`."""
