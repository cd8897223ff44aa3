"""A model in plain Python, and what several test modules do alike."""

import json
import time
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import strategies as st

from abm_core import MODELS, InputError, Model, Output, Parameter, Simulation
from calibration.search.loop import Search

TOO_HIGH = "the level is too high"

# Caiani's economy takes seconds to compile and half a millisecond a period, so tests of every
# model leave it to the slow tier, and give it few points and no burn-in.
DEAR = "caiani"
EVERY_MODEL = [pytest.param(name, marks=[pytest.mark.slow] * (name == DEAR)) for name in MODELS]
# For a test that simulates hundreds of points: these take seconds, and the others no time.
_COSTLY = ("keynes-schumpeter", "hiv-network", "drug-market", DEAR)
MODELS_BY_COST = [
    pytest.param(name, marks=[pytest.mark.slow] * (name in _COSTLY)) for name in MODELS
]


class Fragile(Model):
    """Two outputs of white noise. It fails, with a reason, where `level` is above 0.6."""

    name = title = "fragile"
    parameters = (Parameter("level", 0, 1, 0.3), Parameter("spread", 0, 2, 1))
    outputs = (Output("first"), Output("second"))

    def simulate(self, points, seeds, length, burn_in=0):
        noise = [np.random.default_rng(s).standard_normal((burn_in + length, 2)) for s in seeds]
        noise = np.array(noise)[:, burn_in:]
        series = np.array([spread * (level + noise) for level, spread in points])
        failed = np.flatnonzero(points[:, 0] > 0.6).tolist()
        series[failed] = np.nan
        return Simulation(series, dict.fromkeys(failed, TOO_HIGH))


def searched(method, function, dimension, budget, initial=None, seed=0):
    """Drive a method on a plain function of the unit cube."""
    search = Search(method, dimension, budget, initial, seed)
    for _ in range(budget):
        proposal = search.ask()
        search.tell(proposal, function(proposal.point))
    return search


@contextmanager
def refused(pattern):
    """Expect a user's mistake, worded on one short line that ends as a sentence."""
    with pytest.raises(InputError, match=pattern) as caught:
        yield
    message = str(caught.value)
    assert "\n" not in message
    assert len(message) < 300
    assert message.endswith((".", "?"))


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def _places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from _places(value[key], (*path, key))


def mangled(text, data):
    """JSON with one value, which Hypothesis chooses, replaced by junk."""
    parent = whole = json.loads(text)
    *path, last = data.draw(st.sampled_from(list(_places(whole))[1:]))
    for key in path:
        parent = parent[key]
    parent[last] = data.draw(st.sampled_from([None, -1, 1e300, "x", [], {}, [[1]], True]))
    return json.dumps(whole).encode()
