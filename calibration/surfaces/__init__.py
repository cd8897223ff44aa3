"""Fitness over one or two parameters."""

from calibration.surfaces.grid import Surface, grid_axes, grid_points, refine, surface

__all__ = ["Surface", "grid_axes", "grid_points", "refine", "surface"]
