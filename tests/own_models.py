"""Small models of the kinds that people bring, each with a known answer."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def model(parameters, simulate, **declared):
    return SimpleNamespace(PARAMETERS=parameters, simulate=simulate, **declared)


def autoregression(alpha, length, seed):
    return lfilter([1], [1, -alpha], np.random.default_rng(seed).standard_normal(length))


def cooling(theta, length, seed):
    return theta[1] + (90 - theta[1]) * np.exp(-theta[0] * np.arange(length))


def expected_cases(peak, length):
    return 3 + 80 * np.exp(-0.5 * ((np.arange(length) - peak) / 4) ** 2)


def outbreak(theta, length, seed):
    return np.random.default_rng(seed).poisson(expected_cases(theta[0], length))


def sizes(theta, length, seed):
    return np.random.default_rng(seed).lognormal(0, theta[0], length)


def two_species(theta, length, seed):
    return pd.DataFrame(
        {
            "hares": autoregression(theta[0], length, [seed, 0]),
            "lynx": autoregression(theta[1], length, [seed, 1]),
        }
    )


def level(theta, length, seed):
    return theta[0] + theta[1] * np.random.default_rng(seed).standard_normal(length)


COOLING = model({"rate": (0.01, 0.2, 0.08), "room": (10, 30, 22)}, cooling)
OUTBREAK = model({"peak": (10, 50, 30)}, outbreak)
SIZES = model({"spread": (0.2, 2, 0.5)}, sizes)
TWO_SPECIES = model({"a": (0, 0.9), "b": (0, 0.9)}, two_species)
LEVEL = model({"mu": (10, 200, 20), "sd": (0.2, 3, 1)}, level)
