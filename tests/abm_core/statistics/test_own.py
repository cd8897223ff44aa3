"""A user's own functions among the statistics."""

import numpy as np
import pandas as pd
import pytest

from abm_core import InputError
from abm_core.own_moments import OwnValues
from abm_core.statistics import Filter, Statistics, check_name, is_own, token_of

SERIES = np.random.default_rng(0).lognormal(size=(3, 2, 30, 2))
TOKEN = "spread@0123abcd"


def bind(chosen, function, **options):
    def over_many(series, columns):
        rows, failures = [], {}
        for row, run in enumerate(series):
            try:
                with np.errstate(all="ignore"):
                    rows.append(function(pd.DataFrame(run, columns=columns)))
            except (KeyError, ValueError) as error:
                rows.append({})
                failures[row] = f"{type(error).__name__}: {error}"
        table = pd.DataFrame(rows, dtype=float)
        return OwnValues(tuple(table.columns), table.to_numpy(), failures)

    return Statistics.bind(
        chosen, ["a", "b"], own=lambda token: over_many, example=lambda: SERIES[0, 0], **options
    )


def two(frame):
    return {"together": frame["a"].corr(frame["b"]), "a: mean": frame["a"].iloc[0]}


def test_tokens():
    for name in ("own", "own:x:y", TOKEN, f"{TOKEN}:mean"):
        check_name(name)
        assert is_own(name)
        assert token_of(name) in ("own", TOKEN)
    assert not any(map(is_own, ["mean", "owner:mean", "f@12", "a:own"]))


def test_own_statistics_mix_with_the_others():
    statistics = bind([TOKEN, "a:mean"], two)
    assert statistics.names == ("a:mean", f"{TOKEN}:together", f"{TOKEN}:a: mean")
    assert statistics.labels == ["a: mean", "together", f"a: mean ({TOKEN})"]
    assert statistics.ordered.tolist() == [False, False, True]
    values = statistics.of(SERIES)
    assert values[2, 1, 1] == pytest.approx(np.corrcoef(SERIES[2, 1].T)[0, 1])
    assert np.array_equal(bind(statistics.names[::-1], two).of(SERIES), values[..., ::-1])


def test_nothing_is_asked_for_without_an_own_function():
    Statistics.bind(["mean"], ["x"], own=pytest.fail, example=pytest.fail)


def test_it_sees_the_filtered_series():
    statistics = bind(["own:a: mean"], two, filter=Filter("difference"))
    assert statistics.of(SERIES[1, 0]) == SERIES[1, 0, 1, 0] - SERIES[1, 0, 0, 0]


@pytest.mark.parametrize(
    ("chosen", "function", "words"),
    [
        (["own"], lambda f: f["c"], "moments function failed: KeyError: 'c'.* columns 'a', 'b'"),
        ([TOKEN], lambda f: {}, "'spread' failed: it returned no number"),
        (["own:togther"], two, "did you mean 'together'"),
        (["own", "own:together"], two, "listed twice"),
    ],
)
def test_faults_found_at_once(chosen, function, words):
    with pytest.raises(InputError, match=words):
        bind(chosen, function)


def test_it_can_neither_roll_nor_take_newey_west():
    with pytest.raises(InputError, match="rolling"):
        bind(["own"], two, rolling=True)
    with pytest.raises(InputError, match=r"'own:together'.*bootstrap"):
        bind(["own"], two).contributions(SERIES[0, 0])


def test_nan_is_zero_only_on_a_constant_run_that_did_not_raise():
    def moody(frame):
        last = frame["a"].iloc[-1]
        if last == -1:
            raise ValueError("no good")
        return {"odd": {-2: np.nan, -3: np.inf}.get(last, two(frame)["together"])}

    series = np.repeat(SERIES[:1], 6, axis=0)
    series[1, 1, 0, 0] = np.inf
    series[2, 1, :, 1] = 0
    series[3, 1, :, 0] = -1
    series[4:, 1, -1, 0] = -2, -3
    values, failures = bind(["own"], moody).measure(series)
    assert values[2, 1] == 0
    assert failures == {
        1: "the series overflowed",
        3: "the model's moments function failed: ValueError: no good",
        4: "the moment 'odd' is not a number",
        5: "the moment 'odd' is infinite",
    }


def test_values_follow_their_keys():
    def fickle(frame):
        return {-1: {"y": 2, "x": 1}, -2: {"x": 1}}.get(frame["a"].iloc[0], {"x": 1, "y": 2})

    statistics = bind(["own"], fickle)
    assert statistics.of(np.full((5, 2), -1.0)).tolist() == [1, 2]
    assert "did not return 'y'" in statistics.measure(np.full((1, 1, 5, 2), -2.0))[1][0]
