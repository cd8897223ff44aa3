"""Moments, and values of them, that papers have published."""

from typing import NamedTuple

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

# In a list of moments, each of these names stands for its whole set.
MOMENT_SETS = {"chen-lux": DEFAULT_MOMENTS, "franke-westerhoff": tuple(FRANKE_WESTERHOFF)}
