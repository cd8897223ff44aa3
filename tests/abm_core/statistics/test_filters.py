"""Filters against statsmodels and pandas."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.filters.bk_filter import bkfilter
from statsmodels.tsa.filters.hp_filter import hpfilter

from abm_core import InputError
from abm_core.statistics import FILTERS, Filter, Statistics

WALKS = 100 + np.random.default_rng(0).normal(size=(3, 200, 2)).cumsum(axis=1)


@pytest.mark.parametrize("smoothing", [6.25, 1600, 129_600])
@pytest.mark.parametrize("length", [3, 4, 200])
def test_hodrick_prescott(smoothing, length):
    cycle = Filter("hp", smoothing).apply(WALKS[:, :length])
    assert cycle[2, :, 1] == pytest.approx(hpfilter(WALKS[2, :length, 1], smoothing)[0], abs=1e-7)


def test_the_most_smoothing_leaves_the_residuals_of_a_line():
    steps, walk = np.arange(200), WALKS[0, :, 0]
    line = np.polyval(np.polyfit(steps, walk, 1), steps)
    assert Filter("hp", 1e12).apply(WALKS)[0, :, 0] == pytest.approx(walk - line, abs=1e-4)


@pytest.mark.parametrize(("low", "high"), [(6, 32), (2, 8)])
def test_baxter_king(low, high):
    cycle = Filter("band-pass", low=low, high=high).apply(WALKS)
    assert cycle[1] == pytest.approx(bkfilter(WALKS[1], low, high, 12), abs=1e-11)


def test_differences_and_growth():
    frame = pd.DataFrame(WALKS[1])
    assert np.array_equal(Filter("difference").apply(WALKS)[1], frame.diff()[1:])
    assert Filter("growth").apply(WALKS)[1] == pytest.approx(
        np.log1p(frame.pct_change()[1:].values)
    )


@pytest.mark.parametrize("kind", FILTERS)
def test_a_filter_drops_the_rows_it_says_and_leaves_its_input(kind):
    series = WALKS[..., :1].copy()
    assert Filter(kind).apply(series).shape == (3, 200 - Filter(kind).dropped, 1)
    assert np.array_equal(series, WALKS[..., :1])


@pytest.mark.parametrize("kind", list(FILTERS)[1:])
def test_rounding_errors_of_a_steady_trend_are_not_measured(kind):
    steps = np.arange(300.0)[:, None]
    growing = {"growth": 1.02**steps, "log-band-pass": 1.02**steps - 1}
    series = growing.get(kind, 0.1 * steps + 7.3)
    statistics = Statistics.bind(["variance", "kurtosis", "acf_1"], ["x"], filter=Filter(kind))
    assert statistics.of(series).tolist() == [0, 3, 0]


@pytest.mark.parametrize("value", [0, -1])
def test_growth_needs_positive_values_in_the_outputs_that_are_measured(value):
    series = WALKS[:, None].copy()
    series[1, 0, 0, 1] = value
    values, failures = Statistics.bind(["last"], "ab", filter=Filter("growth")).measure(series)
    assert failures == {1: "the growth filter takes logarithms, and 'b' has a value at or below 0"}
    assert np.isnan(values).all(axis=(1, 2)).tolist() == [False, True, False]
    assert not Statistics.bind(["a:last"], "ab", filter=Filter("growth")).measure(series)[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kind": "bandpass"}, "did you mean 'band-pass'"),
        ({"smoothing": 0}, "above 0"),
        ({"smoothing": "much"}, "finite number"),
        ({"low": 32, "high": 6}, "below the longest"),
        ({"low": 1}, "at least 2"),
    ],
)
def test_bad_settings(options, words):
    with pytest.raises(InputError, match=words):
        Filter(**options)


def test_the_log_band_pass_is_baxter_and_kings_of_one_more_than_the_level():
    levels = np.maximum(WALKS[0] - np.median(WALKS[0]), 0)
    assert Filter("log-band-pass").apply(levels) == pytest.approx(bkfilter(np.log1p(levels)))
    statistics = Statistics.bind(["sd"], "ab", filter=Filter("log-band-pass"))
    assert "at or below -1" in statistics.measure(levels[None, None] - 1)[1][0]
