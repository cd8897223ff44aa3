"""Measuring a model, streamed or stored, and the reasons for what fails."""

import numpy as np
import pytest

from abm_core.model import Model, Output, Simulation
from abm_core.models import get_model
from abm_core.moments import DEFAULT_MOMENTS, MomentSet
from abm_core.statistics import FILTERS, Filter, Statistics, bound

SEEDS = (4, 5)


class Troubled(Model):
    """At 0 it is sound, at 1 constant, at 2 it overflows once, and at 3 it fails."""

    name = title = "troubled"
    parameters = ()
    outputs = (Output("a"), Output("b"), Output("c"))

    def simulate(self, points, seeds, length, burn_in=0):
        noise = [np.random.default_rng(seed).lognormal(size=(length, 3)) for seed in seeds]
        series = np.array([noise] * len(points))
        case = points[:, 0]
        series[case == 1] = 2
        series[case == 2, -1, 3] = np.inf
        return Simulation(series, dict.fromkeys(np.flatnonzero(case == 3).tolist(), "it broke"))


@pytest.mark.parametrize("length", [3, 300])
def test_streamed_is_stored(length):
    model = get_model("ar1")
    points = np.array([model.point({"alpha": alpha}) for alpha in (0.1, 0.5, 0.9)])
    statistics = Statistics.bind(DEFAULT_MOMENTS, ["x"])
    values, failures = statistics.simulate(model, points, SEEDS, length, 10, [0])
    assert not failures
    assert np.array_equal(values, statistics.of(model.simulate(points, SEEDS, length, 10).series))
    mixed = Statistics.bind([*DEFAULT_MOMENTS, "median"], ["x"])
    assert np.array_equal(values, mixed.simulate(model, points, SEEDS, length, 10, [0])[0][..., :7])


def test_the_streaming_moments_store_no_series(monkeypatch):
    model = get_model("ar1")
    monkeypatch.setattr(type(model), "simulate", None)
    points = np.array([model.point(), 0 * model.point() + 1e3])
    values, failures = Statistics.bind(DEFAULT_MOMENTS, "x").simulate(
        model, points, SEEDS, 300, 0, [0]
    )
    expected = model.measure(points, SEEDS, 300, 0, MomentSet(), [0]).moments
    assert np.array_equal(values[0], expected[0, :, 0])
    assert failures == {1: "the series overflowed"}


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (["kurtosis", "acf_1"], {}),
        (["a:acf_1", "c:kurtosis"], {}),
        (["kurtosis", "acf_1"], {"rolling": True}),
        (["median", "gini", "peak_time"], {}),
        *((["last", "correlation"], {"filter": Filter(kind)}) for kind in FILTERS),
    ],
)
def test_each_failure_has_its_cause_and_a_constant_run_is_none(names, options, monkeypatch):
    monkeypatch.setattr(bound, "_STORED_VALUES", 500)  # two points a batch
    model, points = Troubled(), np.array([[0.0], [1], [2], [3], [0]])
    statistics = Statistics.bind(names, ["c", "a"], **options)
    values, failures = statistics.simulate(model, points, SEEDS, 40, 0, [2, 0])
    assert failures == {2: "the series overflowed", 3: "it broke"}
    assert np.isnan(values[2:4]).all()
    stored, _ = statistics.measure(model.simulate(points, SEEDS, 40).series[..., [2, 0]])
    assert np.array_equal(values[[0, 1, 4]], stored[[0, 1, 4]])


@pytest.mark.parametrize("name", ["mean", "median"])
def test_no_points(name):
    found = Statistics.bind([name], "a").simulate(Troubled(), np.empty((0, 1)), SEEDS, 40, 0, [0])
    assert (found[0].shape, found[1]) == ((0, 2, 1), {})


@pytest.mark.parametrize(
    ("name", "series", "words"),
    [
        ("gini", [-1, 0, 1], "'gini' is not a number: a share of a total has no meaning"),
        ("top_10", [-1, 5, 9], "values are negative"),
        ("hill", [0] * 99 + [4], "more than 5% of the values to differ from 0"),
        ("sd", [1e200, -1e200, 0], "the series overflowed"),
        ("acf_sq_1", 1e85 + 1e70 * np.arange(20), "the series overflowed"),
    ],
)
def test_a_statistic_with_no_meaning_fails_and_says_why(name, series, words):
    _, failures = Statistics.bind([name], ["x"]).measure(np.reshape(series, (1, 1, -1, 1)))
    assert words in failures[0]
