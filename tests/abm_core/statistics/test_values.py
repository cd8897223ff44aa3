"""Each statistic against an independent library or a known answer."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import acf, ccf

from abm_core import InputError
from abm_core.moments import DEFAULT_MOMENTS, USUAL_MOMENTS, MomentSet
from abm_core.statistics import CATALOGUE, FILTERS, PAIR_CATALOGUE, Filter, Statistics

RNG = np.random.default_rng(0)
X = RNG.standard_t(4, 403) + 0.5
WEALTH = RNG.lognormal(size=400)
Y = np.roll(X, 2) + RNG.normal(size=403)  # follows X, two steps behind
EVERYTHING = [*CATALOGUE, *PAIR_CATALOGUE]


def one(name, *columns, **options):
    outputs = ["x", "y"][: len(columns)]
    return Statistics.bind([name], outputs, **options).of(np.column_stack(columns)).item()


def hill(values, count):
    sizes = np.sort(np.abs(values))[::-1]
    return np.log(sizes[:count] / sizes[count]).mean()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sd", X.std()),
        ("median", np.median(X)),
        ("quantile_25", pd.Series(X).quantile(0.25)),
        ("quantile_97.5", np.quantile(X, 0.975)),
        ("quantile_0", X.min()),
        ("quantile_100", X.max()),
        ("hill", hill(X, 20)),
        ("hill_2.5", hill(X, 10)),
        ("last", X[-1]),
        ("peak", X.max()),
        ("peak_time", X.argmax()),
        ("part_2_of_8", X[50:100].mean()),
        ("part_8_of_8", X[352:].mean()),
        ("smooth_acf_1", acf(X)[1:3].mean()),
        ("smooth_acf_5", acf(X)[4:7].mean()),
        ("smooth_acf_abs_5", acf(np.abs(X))[4:7].mean()),
        ("smooth_acf_sq_5", acf(X**2)[4:7].mean()),
    ],
)
def test_a_statistic_of_one_output(name, expected):
    assert one(name, X) == pytest.approx(expected, rel=1e-11)
    assert one(name, X) == one(f"X:{name}", X)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("correlation", np.corrcoef(X, Y)[0, 1]),
        ("correlation_lag_2", ccf(X, Y, adjusted=False)[2]),
        ("correlation_lead_2", ccf(Y, X, adjusted=False)[2]),
        ("y:x:correlation_lag_2", ccf(Y, X, adjusted=False)[2]),
        ("sd_ratio", X.std() / Y.std()),
        ("y:x:sd_ratio", Y.std() / X.std()),
    ],
)
def test_a_statistic_of_two(name, expected):
    assert one(name, X, Y) == pytest.approx(expected, rel=1e-11)


def test_the_label_says_truly_which_leads():
    both = Statistics.bind(["correlation_lag_2", "correlation_lead_2"], ["x", "y"])
    found = dict(zip(both.labels, both.of(np.column_stack([X, Y])), strict=True))
    assert found["correlation, x leads y by 2"] > 0.7 > 0.2 > found["correlation, y leads x by 2"]


def test_inequality():
    gaps = np.abs(WEALTH[:, None] - WEALTH).mean()
    assert one("gini", WEALTH) == pytest.approx(gaps / (2 * WEALTH.mean()))
    assert one("gini", [0, 0, 0, 7]) == 0.75
    assert one("gini", WEALTH * 1e306) == pytest.approx(one("gini", WEALTH))
    assert one("top10", WEALTH) == pytest.approx(np.sort(WEALTH)[-40:].sum() / WEALTH.sum())
    assert one("top_30", [1, 2, 3, 4, 10]) == pytest.approx((10 + 4 / 2) / 20)


def test_a_pareto_tail():
    draws = np.random.default_rng(1).pareto(3, 200_000) + 1
    assert one("hill", draws) == pytest.approx(1 / 3, abs=0.01)
    assert one("gini", draws) == pytest.approx(1 / 5, abs=0.005)
    assert one("top_10", draws) == pytest.approx(0.1 ** (2 / 3), abs=0.005)


def test_the_hill_count_is_not_rounded_down_by_binary_fractions():
    assert one("hill_29", X[:100]) == pytest.approx(hill(X[:100], 29))


@pytest.mark.parametrize("level", [0.0, 0.1, -3.7, 1e9 / 7])
@pytest.mark.parametrize("length", [1, 2, 7, 300])
def test_a_constant_run_is_an_outcome(level, length):
    statistics = Statistics.bind(EVERYTHING, ["x", "y"])
    values, failures = statistics.measure(np.full((1, 1, length, 2), level))
    assert not failures
    special = {"kurtosis": 3, "top_1": 0.01, "top_10": 0.1, "mean_abs": abs(level)}
    levels = ("mean", "median", "quantile", "last", "part")
    for full, value in zip(statistics.names, values.ravel(), strict=True):
        name = full.rpartition(":")[2]
        usual = level if name == "peak" or name.startswith(levels) else 0
        assert value == special.get(name, usual), full


def test_one_constant_output_of_a_pair():
    for name in PAIR_CATALOGUE:
        assert one(name, X, 0 * X + 0.1) == one(name, 0 * X + 0.1, X) == 0


def test_a_constant_window_does_not_wipe_out_the_others():
    series = np.concatenate([np.zeros(10), X[:50]])
    windows = np.lib.stride_tricks.sliding_window_view(series, 6)
    expected = np.mean([acf(w, nlags=1)[1] if w.any() else 0 for w in windows])
    assert one("acf_1", series, rolling=True) == pytest.approx(expected)


@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.parametrize("length", [0, 1, 2, 3, 5, 24, 25])
def test_a_short_series_has_values_or_a_reason(kind, length):
    names = [name for name in EVERYTHING if not name.startswith(("gini", "top", "hill"))]
    statistics = Statistics.bind(names, ["x", "y"], filter=Filter(kind))
    values, failures = statistics.measure(WEALTH[: 2 * length].reshape(1, 1, length, 2))
    if length > Filter(kind).dropped:
        assert np.isfinite(values).all()
    else:
        assert "too short" in failures[0]


def test_a_lag_that_the_series_does_not_reach():
    assert one("acf_5", X[:3]) == one("correlation_lag_5", X[:3], Y[:3]) == 0
    assert np.isnan(one("acf_1", X[:3], rolling=True))


@pytest.mark.parametrize("rolling", [False, True])
def test_the_streaming_moments_keep_their_bits(rolling):
    names = DEFAULT_MOMENTS if rolling else USUAL_MOMENTS
    moments = MomentSet(names, rolling)
    statistics = Statistics.bind(names, ["x", "y"], rolling=rolling)
    series = np.column_stack([X, Y])
    assert np.array_equal(statistics.of(series), moments.of(series.T).ravel())
    expected = np.hstack([moments.contributions(column) for column in series.T])
    assert np.array_equal(statistics.contributions(series), expected)


@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.parametrize(("count", "length"), [(101, 131), (3, 9001)])
def test_a_series_gives_the_same_bits_in_any_batch(kind, count, length):
    statistics = Statistics.bind(EVERYTHING, ["x", "y"], filter=Filter(kind))
    batch = np.random.default_rng(2).lognormal(size=(count, length, 2))
    together = statistics.of(batch)
    for row in (0, 1, count - 1):
        assert np.array_equal(statistics.of(batch[row]), together[row], equal_nan=True)
    assert np.array_equal(statistics.of(np.asfortranarray(batch)), together, equal_nan=True)


def test_contributions_give_the_true_spread_of_the_statistics():
    names = ["x:sd", "x:smooth_acf_2", "correlation", "correlation_lead_1", "correlation_lag_1"]
    statistics = Statistics.bind([*names, "sd_ratio"], ["x", "y"])
    series = 3 * np.random.default_rng(3).normal(size=(1500, 1000, 2))
    series[..., 1] += series[..., 0]
    errors = [statistics.contributions(run).std(axis=0) / 1000**0.5 for run in series[:20]]
    assert np.mean(errors, axis=0) == pytest.approx(statistics.of(series).std(axis=0), rel=0.07)


@pytest.mark.parametrize("name", ["sd", "correlation", "y:x:sd_ratio"])
def test_a_contribution_is_the_effect_of_one_more_such_step(name):
    statistics = Statistics.bind([name], ["x", "y"])
    series = np.column_stack([X, Y])
    many = np.tile(series, (200, 1))
    effect = (statistics.of(np.vstack([many, series[7]])) - statistics.of(many)) * len(many)
    assert statistics.contributions(series)[7] == pytest.approx(effect, rel=1e-3)


def test_contributions_of_constant_and_short_series():
    statistics = Statistics.bind(["kurtosis", "sd", "acf_2", *PAIR_CATALOGUE], ["x", "y"])
    assert not statistics.contributions(np.full((30, 2), 0.1)).any()
    assert statistics.contributions(np.ones((1, 2))).shape == (0, len(statistics.names))


def test_a_statistic_with_no_influence_function():
    with pytest.raises(InputError, match="'median': use bootstrap weights"):
        Statistics.bind(["mean", "median"], ["x"]).contributions(X[:, None])
