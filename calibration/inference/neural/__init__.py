"""A neural posterior: a network learns the posterior of every data set of one layout."""

from calibration.inference.neural.sampler import Neural

__all__ = ["Neural"]
