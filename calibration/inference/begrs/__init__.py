"""Bayesian estimation with a Gaussian process regression surrogate (Barde 2022)."""

from calibration.inference.begrs.sampler import Begrs

__all__ = ["Begrs"]
