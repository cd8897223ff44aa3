"""Fitness over one or two parameters, with the others held or refitted."""

from calibration.surfaces.grid import Surface, grid_axes, grid_points
from calibration.surfaces.mapping import refine, surface

__all__ = ["Surface", "grid_axes", "grid_points", "refine", "surface"]
