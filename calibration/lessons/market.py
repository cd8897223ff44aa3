"""The small market on which the course on calibration is taught.

A price strays from its value. Each day, traders close a share of the gap (the pull), and news
opens it again:  x[t+1] = (1 - pull) x[t] + news z[t].
"""

from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter

from abm_core.arrays import Floats

TRUE_PULL = 0.3  # and the true news is 1
DAYS = 500
MOMENTS = ("Spread", "Persistence", "Fat tails", "Clustering")
FITTED = 2  # the first so many are matched
_BURN_IN = 100
_DATA, _MOOD, _ERRORS, _MODEL = range(4)  # streams, so that the model never has the data's shocks
_MANY = 200


def _draws(count: int, *stream: int) -> Floats:
    return np.random.default_rng(stream).standard_normal((count, _BURN_IN + DAYS))


def model_shocks(repetitions: int, seed: int = 0, point: int = 0) -> Floats:
    """(repetitions, days) news for the model. Give each `point` a number to give it its own."""
    return _draws(repetitions, _MODEL, seed, point)


def mispricing(pull: float, shocks: Floats) -> Floats:
    """The gap between price and value, by day, for each row of news."""
    return lfilter([1], [1, pull - 1], shocks)[..., _BURN_IN:]


def observed(herding: float = 0.0) -> Floats:
    """The data. With `herding`, calm and wild spells alternate, which the model leaves out."""
    mood = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], _draws(1, _MOOD)[0])
    loudness = np.exp(herding * mood)
    return mispricing(TRUE_PULL, _draws(1, _DATA)[0] * loudness / np.sqrt(np.mean(loudness**2)))


def _lag_one(series: Floats) -> Floats:
    centred = series - series.mean(axis=-1, keepdims=True)
    return (centred[..., 1:] * centred[..., :-1]).sum(axis=-1) / (centred**2).sum(axis=-1)


def fitted_moments(series: Floats) -> Floats:
    """(..., 2) the standard deviation, and the correlation of one day with the next."""
    return np.stack([series.std(axis=-1), _lag_one(series)], axis=-1)


def all_moments(series: Floats) -> Floats:
    """(..., 4) those, then the kurtosis of daily changes and the persistence of their size."""
    changes = np.diff(series)
    squares = (changes - changes.mean(axis=-1, keepdims=True)) ** 2
    kurtosis = (squares**2).mean(axis=-1) / squares.mean(axis=-1) ** 2
    others = np.stack([kurtosis, _lag_one(np.abs(changes))], axis=-1)
    return np.concatenate([fitted_moments(series), others], axis=-1)


@cache
def standard_errors() -> Floats:
    """(2,) how much each fitted moment varies between samples as long as the data."""
    return fitted_moments(mispricing(TRUE_PULL, _draws(_MANY, _ERRORS))).std(axis=0)


def simulated_moments(pulls: Floats, shocks: Floats) -> Floats:
    """(..., 2) the mean moments at each pull, with the true news and the same shocks for all."""
    distinct, places = np.unique(np.round(pulls, 10), return_inverse=True)
    means = np.array([fitted_moments(mispricing(pull, shocks)).mean(axis=0) for pull in distinct])
    return means[places.reshape(np.shape(pulls))]


def gaps(moments: Floats) -> Floats:
    """(..., 2) how far fitted moments are from the data's, in standard errors."""
    return (moments - fitted_moments(observed())) / standard_errors()


def fitness(moments: Floats) -> Floats:
    """The sum of the squared gaps."""
    return (gaps(moments) ** 2).sum(axis=-1)


def best_fit(data: Floats) -> tuple[float, float, Floats]:
    """The pull and news that match both fitted moments, and many samples of the model there."""
    shocks, (spread, persistence) = model_shocks(_MANY), fitted_moments(data)
    pull = brentq(lambda p: _lag_one(mispricing(p, shocks)).mean() - persistence, 0, 1, xtol=1e-4)
    samples = mispricing(pull, shocks)
    news = float(spread / samples.std(axis=-1).mean())
    return pull, news, news * samples
