"""Targets of every shape are read as they are meant, and give the known answer."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from calibration import MSM, Problem, read_data, surface
from fitscape import FitscapeWarning
from tests.helpers import refused
from tests.own_models import (
    COOLING,
    LEVEL,
    OUTBREAK,
    SIZES,
    TWO_SPECIES,
    autoregression,
    cooling,
    expected_cases,
    level,
    model,
    outbreak,
    sizes,
    two_species,
)

TEA = pd.DataFrame({"t": range(60), "heat": cooling([0.05, 22], 60, 0)})


def best(problem, points=81):
    return surface(problem, points).minimum[0]


# Paths


@pytest.mark.parametrize("source", ["frame", "index", "file"])
@pytest.mark.parametrize(
    "table",
    [
        TEA[::3],
        TEA.iloc[[0, 1, 2, 4, 7, 12, 20, 33, 59]],
        TEA.assign(heat=TEA.heat.mask(TEA.t.between(5, 10))),
        TEA.assign(heat=TEA.heat.mask(TEA.t < 4)),
        TEA.assign(t=TEA.t + 1990)[::-2]
        .iloc[::-1]
        .pipe(lambda odd: pd.concat([odd, TEA[:1].assign(t=1990)])),
    ],
    ids=["every third", "uneven", "gap", "first blank", "unsorted years"],
)
def test_a_path_keeps_its_times(table, source, tmp_path):
    table.to_csv(tmp_path / "tea.csv", index=False)
    data = {"frame": table, "index": table.set_index("t"), "file": tmp_path / "tea.csv"}[source]
    problem = Problem(COOLING, data=data)
    assert (problem.shape, problem.objective.name) == ("path", "sse")
    assert problem.evaluate([0.05, 22]).values[0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("dates", "time_step", "steps"),
    [
        (["2020-01-06", "2020-01-13", "2020-01-27"], None, [0, 1, 3]),
        (["2020-01-06", "2020-01-13", "2020-01-27"], 1, [0, 7, 21]),
        (["2020-01-31", "2020-02-29", "2020-05-31"], None, [0, 1, 4]),
        (["2020-01-01", "2020-04-01", "2021-01-01"], None, [0, 1, 4]),
        (["2020-01-01", "2020-01-03", "2020-01-06"], None, [0, 2, 5]),
        (["2020-01-01", "2020-01-02", "2020-01-03"], "6h", [0, 4, 8]),
    ],
)
def test_dates_count_in_their_smallest_gap(dates, time_step, steps):
    series = pd.Series([3.0, 2, 1], pd.to_datetime(dates))
    problem = Problem(COOLING, data=series, shape="path", objective="msm", time_step=time_step)
    assert problem.experiment.steps.tolist() == steps


def test_an_observation_between_two_steps_is_refused():
    with refused("at 3 falls between two steps of 2"):
        Problem(COOLING, data=TEA[::3], time_step=2)


def test_a_column_of_errors_weighs_each_observation(tmp_path):
    table = TEA.assign(heat=TEA.heat + 1, se=np.linspace(1, 2, 60))
    table.to_csv(tmp_path / "tea.csv", index=False)
    for data in (table, tmp_path / "tea.csv"):
        value = Problem(COOLING, data=data, errors="se").evaluate([0.05, 22]).values[0]
        assert value == pytest.approx((1 / table.se**2).sum())


@pytest.mark.parametrize("seed", range(4))
def test_a_random_path_is_fitted_to_its_curve(seed):
    cases, peaks = outbreak([17], 60, 100 + seed), np.linspace(10, 50, 801)
    likelihoods = [stats.poisson.logpmf(cases, expected_cases(peak, 60)).sum() for peak in peaks]
    problem = Problem(OUTBREAK, data=cases, seed=seed)
    assert problem.shape == "path"
    assert best(problem, 161) == pytest.approx(peaks[np.argmax(likelihoods)], abs=0.5)


def test_scattering_widely_is_no_way_to_fit_a_path():
    def noisy(theta, length, seed):
        return np.arange(length) + theta[0] * np.random.default_rng(seed).standard_normal(length)

    problem = Problem(model({"sd": (0.5, 20, 8)}, noisy), data=noisy([3], 200, 9), shape="path")
    assert best(problem, 40) == pytest.approx(3, abs=0.6)


def test_a_series_observed_every_third_step_warns_and_can_be_fitted_at_its_times():
    thinned = pd.Series(autoregression(0.8, 6000, 1)).rename_axis("step")[::3]
    with pytest.warns(FitscapeWarning, match="not one step apart"):
        Problem("ar1", data=thinned)
    problem = Problem("ar1", data=thinned, time_step=1, objective=MSM(moments=["acf_1"]))
    assert best(problem, 101) == pytest.approx(0.8, abs=0.03)


# Telling the shape


@pytest.mark.parametrize("alpha", [0, 0.5, 0.9, 0.98])
@pytest.mark.parametrize("length", [60, 400])
def test_a_persistent_series_is_not_taken_for_a_path(alpha, length):
    own = model({"alpha": (0, 1, alpha)}, lambda t, n, s: autoregression(t[0], n, s))
    assert Problem(own, length=length).shape == "series"
    assert Problem(own, data=autoregression(alpha, length, 5)).shape == "series"


def test_a_brief_start_far_from_the_steady_state_does_not_make_a_path():
    def settling(theta, length, seed):
        return autoregression(theta[0], length, seed) + 100 * (1 - theta[0] ** np.arange(length))

    assert Problem(model({"alpha": (0, 0.9, 0.7)}, settling), length=500).shape == "series"


def test_moments_chosen_for_a_path_get_a_warning():
    with pytest.warns(FitscapeWarning, match="looks like a path"):
        assert Problem(OUTBREAK, data=outbreak([17], 60, 0), objective="msm").shape == "series"


# Samples and numbers


def test_a_sample_gives_one_answer_in_any_order():
    values = sizes([0.7], 600, 3)
    shuffled, ranked = (
        Problem(SIZES, data=values, shape="sample"),
        Problem(SIZES, data=np.sort(values)[::-1]),
    )
    assert (ranked.shape, ranked.summary().warnings) == ("sample", ())
    assert (
        shuffled.evaluate([0.6, 0.9]).values.tolist() == ranked.evaluate([0.6, 0.9]).values.tolist()
    )
    assert best(ranked) == pytest.approx(np.log(values).std(), abs=0.05)


def test_a_sample_has_the_standard_error_of_independent_draws():
    values = np.sort(sizes([0.3], 900, 3))
    problem = Problem(SIZES, data=values, shape="sample", objective=MSM(moments=["mean"]))
    assert problem.moments([0.3])["standard_error"][0] == pytest.approx(stats.sem(values), rel=0.1)


def test_published_numbers_are_matched_by_name():
    gini, top = special.erf(1.2 / 2), stats.norm.sf(stats.norm.ppf(0.9) - 1.2)
    problem = Problem(SIZES, targets={"top10": top, "gini": (gini, 0.02)}, length=4000)
    table = problem.moments([1.2])
    assert (problem.shape, table["moment"].tolist()) == ("numbers", ["top10", "gini"])
    assert table["standard_error"][1] == pytest.approx(0.02)
    assert best(problem) == pytest.approx(1.2, abs=0.04)
    assert Problem.from_json(problem.to_json(), problem.model) == problem


def test_a_model_may_return_the_numbers_themselves():
    def final(theta, length, seed):
        return {"mean": sizes(theta, 2000, seed).mean(), "other": 1.0}

    own = model({"spread": (0.2, 1.5)}, final)
    assert best(Problem(own, targets={"Mean": math.exp(0.5)})) == pytest.approx(1, abs=0.04)
    with refused("did you mean 'mean'"):
        Problem(own, targets={"men": 1})


# Panels


def test_every_unit_of_a_panel_is_fitted(tmp_path):
    units = [autoregression(0.55, rows, seed) for seed, rows in enumerate((20, 300, 250, 280))]
    long = pd.concat(
        pd.DataFrame({"firm": i, "t": range(len(x)), "x": x}) for i, x in enumerate(units)
    )
    long.to_csv(file := tmp_path / "firms.csv", index=False)
    problems = [
        Problem("ar1", data=units),
        Problem("ar1", data=long, by="firm"),
        Problem("ar1", data=long.sort_values("t"), by="firm"),
        Problem("ar1", data=file, by="firm"),
        Problem("ar1", data=read_data(file, run="all")),
    ]
    for problem in problems:
        assert sorted(problem.data.sizes) == [20, 250, 280, 300]
        variance = np.average([x.var() for x in units], weights=list(map(len, units)))
        assert problem.moments([0.55])["target"][0] == pytest.approx(variance)
    least_squares = sum(x[1:] @ x[:-1] for x in units) / sum(x[:-1] @ x[:-1] for x in units)
    by_memory = problems[0].replace(objective=MSM(moments=["acf_1"]), repetitions=100)
    assert best(by_memory) == pytest.approx(least_squares, abs=0.03)
    with pytest.warns(FitscapeWarning, match="only run '0' is fitted"):
        Problem("ar1", data=file)


def test_short_units_do_not_bias_a_panel():
    """In 12 values the autocorrelation of a process at 0.7 is about 0.35."""
    units = [autoregression(0.7, 12, seed) for seed in range(300)]
    problem = Problem(
        "ar1", data=units, objective=MSM(moments=["acf_1"]), bounds={"alpha": (0, 0.95)}
    )
    assert problem.moments([0.7])["target"][0] < 0.45
    assert best(problem, 20) == pytest.approx(0.7, abs=0.08)


def test_differences_never_span_two_units(tmp_path):
    (tmp_path / "two.csv").write_text("run,step,x\n1,0,1\n1,1,2\n1,2,4\n2,0,50\n2,1,53\n2,2,57\n")
    data = read_data(tmp_path / "two.csv", run="all", transform="difference")
    assert (data.values.ravel().tolist(), data.sizes) == ([1, 2, 3, 4], (2, 2))


# Names


@pytest.mark.parametrize(
    "columns", [["lynx", "hares"], ["LYNX", "Hares"], ["lynx", "rain", "hares"]]
)
def test_columns_are_matched_by_name(columns):
    data = two_species([0.2, 0.8], 800, 9).assign(rain=1.0)
    given = data[[name.lower() for name in columns]].set_axis(columns, axis="columns")
    values = Problem(TWO_SPECIES, data=given).evaluate([[0.2, 0.8], [0.8, 0.2]]).values
    assert values[0] < 40 < values[1]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (["lynx", "rabbits"], "'rabbits' is named after no output"),
        (["lynx count", "hare"], "looks like"),
    ],
)
def test_names_that_match_in_part_are_never_paired_by_position(columns, words):
    with refused(words):
        Problem(TWO_SPECIES, data=two_species([0.2, 0.8], 50, 9).set_axis(columns, axis="columns"))


def test_a_file_gives_every_column_that_is_named_after_an_output(tmp_path):
    two_species([0.2, 0.8], 50, 9)[["lynx", "hares"]].to_csv(tmp_path / "pelts.csv", index=False)
    assert Problem(TWO_SPECIES, data=tmp_path / "pelts.csv").outputs == ("lynx", "hares")


def test_an_output_that_never_changes_is_named_and_left_out():
    def town(theta, length, seed):
        return pd.DataFrame({"happy": level([theta[0], 1], length, seed), "people": 100})

    own = model({"mu": (1, 9)}, town)
    assert "constant in the target: 'people'" in str(Problem(own, length=50).summary())
    with refused("constant in 'people'"):
        Problem(own, data=town([5], 50, 0))
    assert Problem(own, data=town([5], 50, 0), outputs="happy").outputs == ("happy",)


@pytest.mark.parametrize("objective", ["msm", "kde", "sse"])
@pytest.mark.parametrize("values", [np.full(40, 20.0), np.diff(5 + 0.1 * np.arange(41))])
def test_a_constant_target_is_refused_under_every_objective(objective, values):
    with refused("The target is constant"):
        Problem("ar1", data=values, objective=objective)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"targets": {"mean": 1}, "data": [1, 2, 3]}, "not both"),
        ({"targets": {"mean": (1, 0)}}, "above 0"),
        ({"targets": {"gin": 1}}, "did you mean 'gini'"),
        ({"targets": {"mean": 1}, "objective": "kde"}, "kde cannot fit a few numbers"),
        ({"targets": {"mean": 1}, "shape": "path"}, "a few numbers"),
        ({"shape": "numbers"}, "Give the numbers"),
        ({"shape": "sample", "objective": MSM(moments=["acf_1"])}, "has no order"),
        ({"data": [1, np.nan, 3] * 9}, "missing value"),
        ({"data": pd.DataFrame({"t": [0, 1] * 9, "x": range(18)})}, "tells units apart"),
        ({"time_step": 2}, "needs data"),
    ],
)
def test_mistakes(arguments, words):
    with refused(words):
        Problem(LEVEL, **arguments)
