"""Moments, and values of them, that papers have published.

Franke and Westerhoff's errors come from their 95% intervals. The checks treat that target as the
series behind it: its errors are not added to the runs' own spread, and the wider of the two
counts. The weights come from our own run of their bootstrap: 5,000 resamples, in blocks of 250
days for the first five moments and 750 for the rest.
"""

from typing import NamedTuple

import numpy as np

from abm_core.arrays import Floats
from abm_core.moments import DEFAULT_MOMENTS


class Published(NamedTuple):
    """A moment's value, and the ends of its 95% interval."""

    value: float
    low: float
    high: float

    @property
    def standard_error(self) -> float:
        """The error that gives so wide an interval."""
        return (self.high - self.low) / (2 * 1.96)


# Franke and Westerhoff (2012), as reported second-hand: the S&P 500 from January 1980 to March
# 2007. Their returns are in per cent, so the mean size is divided by 100 to suit the model.
FRANKE_WESTERHOFF_DAYS = 6_866
FRANKE_WESTERHOFF = {
    "smooth_acf_1": Published(-0.008, -0.042, 0.027),
    "hill": Published(0.301, 0.269, 0.334),
    "mean_abs": Published(0.00713, 0.00672, 0.00754),
    "smooth_acf_abs_1": Published(0.193, 0.106, 0.280),
    "smooth_acf_abs_5": Published(0.187, 0.142, 0.231),
    "smooth_acf_abs_10": Published(0.159, 0.118, 0.200),
    "smooth_acf_abs_25": Published(0.128, 0.095, 0.162),
    "smooth_acf_abs_50": Published(0.112, 0.074, 0.148),
    "smooth_acf_abs_100": Published(0.074, 0.041, 0.105),
}

# What a chart calls each of them.
PLAIN_NAMES = {
    "smooth_acf_1": "autocorrelation, lag 1",
    "hill": "tail weight (Hill)",
    "mean_abs": "mean absolute value",
    **{f"smooth_acf_abs_{k}": f"volatility clustering, lag {k}" for k in (1, 5, 10, 25, 50, 100)},
}

# Their estimate from those moments. They held `mu` and `beta` at these values.
FRANKE_WESTERHOFF_ESTIMATE = {
    "mu": 0.01,
    "beta": 1.0,
    "phi": 0.12,
    "chi": 1.5,
    "alpha_n": 1.79,
    "alpha_0": -0.327,
    "alpha_p": 18.43,
    "sigma_f": 0.758,
    "sigma_c": 2.087,
}

# The spread of the nine moments, and their correlations below the diagonal, in our own run of
# their block bootstrap on the same prices. benchmarks/franke_westerhoff.py makes them again.
_ERRORS = (0.01015, 0.0239, 0.0004234, 0.0422, 0.02079, 0.02708, 0.0235, 0.02904, 0.02816)
_CORRELATIONS = (
    (-0.522,),
    (-0.357, -0.025),
    (-0.643, 0.597, 0.323),
    (-0.549, 0.459, 0.231, 0.825),
    (-0.026, 0.019, -0.002, 0.015, 0.014),
    (-0.033, 0.029, -0.004, 0.022, 0.020, 0.924),
    (-0.031, 0.023, -0.003, 0.017, 0.014, 0.971, 0.951),
    (-0.033, 0.027, -0.004, 0.019, 0.016, 0.878, 0.940, 0.952),
)


def franke_westerhoff_covariance() -> Floats:
    """(9, 9) the covariance of their moments, whose inverse is their matrix of weights."""
    below = np.zeros((len(_ERRORS),) * 2)
    below[np.tril_indices(len(below), -1)] = np.concatenate(_CORRELATIONS)
    return (below + below.T + np.eye(len(below))) * np.outer(_ERRORS, _ERRORS)


# In a list of moments, each of these names stands for its whole set.
MOMENT_SETS = {"chen-lux": DEFAULT_MOMENTS, "franke-westerhoff": tuple(FRANKE_WESTERHOFF)}
