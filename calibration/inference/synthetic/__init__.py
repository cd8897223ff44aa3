"""Synthetic likelihood: the moments are taken as normal, with a simulated mean and covariance."""

from calibration.inference.synthetic.sampler import SyntheticLikelihood

__all__ = ["SyntheticLikelihood"]
