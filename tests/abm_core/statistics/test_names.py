"""What names resolve to, and what is refused."""

import pickle

import numpy as np
import pytest

from abm_core import InputError
from abm_core.moments import DEFAULT_MOMENTS, MomentSet
from abm_core.statistics import CATALOGUE, PAIR_CATALOGUE, Filter, Statistics, check_name

ANIMALS = ["prey", "wolves"]


def test_one_output_keeps_plain_names_and_the_streaming_moments_words():
    statistics = Statistics.bind(DEFAULT_MOMENTS, ["x"])
    assert statistics.names == DEFAULT_MOMENTS
    assert statistics.labels == [each.label for each in MomentSet().moments]
    assert statistics.meanings == [each.meaning for each in MomentSet().moments]


def test_the_order_is_by_output_unless_each_name_is_one_statistic():
    assert Statistics.bind(["correlation", "mean", "prey:sd", "acf_1"], ANIMALS).labels == [
        "prey: mean",
        "prey: standard deviation",
        "prey: acf x, lag 1",
        "wolves: mean",
        "wolves: acf x, lag 1",
        "correlation of prey and wolves",
    ]
    given = ("wolves:prey:sd_ratio", "wolves:mean", "prey:mean")
    assert Statistics.bind(given, ANIMALS).names == given


@pytest.mark.parametrize("outputs", [ANIMALS, ["a: b", "Grass {0}", "own"], ["x", "X"]])
def test_each_name_resolves_to_itself(outputs):
    statistics = Statistics.bind([*CATALOGUE, *PAIR_CATALOGUE], outputs)
    series = np.random.default_rng(0).lognormal(size=(150, len(outputs)))
    values = statistics.of(series)
    assert len(set(statistics.labels)) == len(values)
    for name, value in zip(statistics.names, values, strict=True):
        alone = Statistics.bind([name], outputs)
        assert (alone.names, alone.of(series).item()) == ((name,), value)
    assert np.array_equal(pickle.loads(pickle.dumps(statistics)).of(series), values)


def test_what_depends_on_time_and_on_order():
    names = ["gini", "last", "peak", "peak_time", "part_1_of_2", "smooth_acf_5"]
    statistics = Statistics.bind(names, ["x"])
    assert statistics.timed.tolist() == [False, True, True, True, True, False]
    assert statistics.ordered.tolist() == [False, True, True, True, True, True]
    assert statistics.longest_lag == 6
    pairs = Statistics.bind(["correlation", "correlation_lead_1"], ANIMALS)
    assert pairs.ordered.tolist() == [False, True]
    assert Statistics.bind(["mean"], ["x"], filter=Filter("hp")).ordered.all()
    assert Statistics.bind(["mean"], ["x"], rolling=True).ordered.all()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("medain", "did you mean 'median'"),
        ("prey:wolves:corelation", "did you mean 'correlation'"),
        ("quantile_101", "from 0 to 100"),
        ("top_100", "below 100"),
        ("hill_0", "above 0"),
        ("acf_0", "lag must be"),
        ("smooth_acf_250", "from 1 to 249"),
        ("part_9_of_8", "from 1 to 8"),
        ("correlation_lag_0", "lag must be"),
        ("prey:correlation", "must name two outputs"),
        (":mean", "must name an output"),
        ("", "Unknown moment"),
        (3, "Unknown moment"),
    ],
)
def test_a_name_that_no_problem_accepts(name, words):
    with pytest.raises(InputError, match=words):
        check_name(name)


@pytest.mark.parametrize(
    ("chosen", "outputs", "words"),
    [
        ([], ANIMALS, "No moment is chosen"),
        (["correlation"], ["x"], "compares two outputs"),
        (["wolfs:mean"], ANIMALS, "did you mean 'wolves'"),
        (["prey:wolfs:correlation"], ANIMALS, "did you mean 'wolves'"),
        (["prey:PREY:correlation"], ANIMALS, "one output twice"),
        (["ab:mean"], ["Ab", "aB"], "could be the output"),
        (["a:b:c:correlation"], ["a", "a:b", "b:c", "c"], "more than one pair"),
        (["mean", "Prey:mean"], ANIMALS, "listed twice"),
        (["acf_1", "acf_01"], ["x"], "listed twice"),
        (["median", "quantile_50.0"], ["x"], "listed twice"),
        (["hill", "hill_5"], ["x"], "listed twice"),
        (["top10", "top_10"], ["x"], "listed twice"),
        (["correlation", "wolves:prey:correlation"], ANIMALS, "listed twice"),
        (["correlation_lag_2", "wolves:prey:correlation_lead_2"], ANIMALS, "listed twice"),
    ],
)
def test_a_choice_that_is_refused(chosen, outputs, words):
    with pytest.raises(InputError, match=words):
        Statistics.bind(chosen, outputs)


def test_rolling_is_for_the_streaming_moments():
    with pytest.raises(InputError, match="'sd' cannot be averaged over rolling windows"):
        Statistics.bind(["mean", "sd"], ["x"], rolling=True)


@pytest.mark.parametrize(
    ("name", "options", "needed"),
    [
        ("gini", {}, 1),
        ("mean", {"rolling": True}, 12),
        ("acf_1", {}, 12),
        ("correlation_lead_10", {}, 22),
        ("mean", {"filter": Filter("growth")}, 2),
        ("acf_1", {"filter": Filter("band-pass")}, 36),
    ],
)
def test_the_shortest_series(name, options, needed):
    statistics = Statistics.bind([name], ANIMALS, **options)
    statistics.check_length(needed)
    with pytest.raises(InputError, match=f"A target of {needed - 1} .* at least {needed}"):
        statistics.check_length(needed - 1, "A target")
