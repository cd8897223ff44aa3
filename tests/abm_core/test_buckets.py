import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from abm_core import MODELS, get_model, seed_warning
from abm_core.datasets import Dataset, as_dataset
from abm_core.models.buckets import last_levels, rainfall
from abm_core.paths import is_deterministic

BUCKETS = MODELS["buckets"]


def test_buckets_with_holes_at_the_bottom_are_a_linear_filter():
    drains = {"D1": 0.2, "D2": 0.5, "D3": 0.7}
    flow = rainfall(150)
    for drain in drains.values():
        level = signal.lfilter([1], [1, drain - 1], flow)
        flow = drain * np.r_[0, level[:-1]]
    point = BUCKETS.point(drains | {"H1": 0, "H2": 0, "H3": 0})
    assert_allclose(BUCKETS.simulate(point[None], [0], 150).series.ravel(), level, atol=1e-12)


def test_water_stays_below_a_hole():
    chain, shower = np.array([[[0.5, 0.7], [0.5, 9.0]]]), np.r_[2.0, np.zeros(99)]
    assert last_levels(chain, shower)[0, -1] == pytest.approx(2 - 0.7)


def test_nature_is_five_buckets_read_with_the_errors_that_it_states():
    data = as_dataset("five-buckets")
    truth = last_levels(np.tile([0.3, 0.5], (1, 5, 1)), rainfall(200))[0]
    assert_allclose(data.errors[:, 0], 0.03 + 0.07 * truth)
    assert stats.kstest((data.values[:, 0] - truth) / data.errors[:, 0], "norm").pvalue > 0.01
    assert Dataset(data.name, data.columns, data.values[1:]).errors is None


@pytest.mark.parametrize(
    ("noise", "expected"),
    [
        (lambda theta, rng: 0, True),
        (lambda theta, rng: rng.random(), False),
        (lambda theta, rng: theta[0] * rng.random(), False),  # none at the default
        (lambda theta, rng: np.nan, None),
    ],
)
def test_trials_tell_whether_a_users_model_is_random(noise, expected):
    class Ramp:
        PARAMETERS = {"sigma": (0, 1, 0)}  # noqa: RUF012

        def simulate(self, theta, length, seed):
            return np.arange(length) + noise(theta, np.random.default_rng(seed))

    model = get_model(Ramp())
    assert is_deterministic(model) is expected
    if expected:
        assert "sse" in seed_warning(model)
        assert seed_warning(model, random=False) == ""
