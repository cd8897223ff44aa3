"""The checks on paths, samples, numbers and panels, and on series that moments misjudge."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import special, stats

from abm_core import Parameter
from calibration import MSM, Problem
from calibration.diagnostics.checks import checking
from calibration.diagnostics.path import path_card
from calibration.diagnostics.subject import Subject
from calibration.problem.misfit import misfit_in_words
from tests.calibration.diagnostics.small_models import (
    MEMORY,
    OUTBREAK,
    WALK,
    WEALTH,
    Small,
    at,
    settled,
)

JUDGING = ("fit", "precision", "identification", "robustness")
LEVEL = Small(
    lambda rng, length, mu, sd: mu + sd * rng.standard_normal(length),
    Parameter("mu", 10, 200, 20),
    Parameter("sd", 0.2, 3, 1),
    shape="series",
)
DYING = Small(
    lambda rng, length, start: rng.poisson(50 * start, length) * (rng.random() < start),
    Parameter("start", 0.1, 1, 0.6),
    shape="series",
)


def _pair(rng, length, rho):
    a, b = rng.standard_normal((2, length))
    return np.column_stack([a, rho * a + np.sqrt(1 - rho**2) * b])


def _ricker(rng, length, growth, noise, scale):
    sizes = [1.0]
    for shock in rng.standard_normal(length):
        sizes.append(sizes[-1] * np.exp(growth - sizes[-1] + noise * shock))
    return rng.poisson(scale * np.array(sizes[1:]))


PAIR = Small(_pair, Parameter("rho", -0.95, 0.95, 0.8), outputs="x y", shape="series")


def checked(subject, *names):
    *_, last = checking(subject, names or JUDGING)
    return last


def wording(cards):
    return " ".join(
        words
        for card in cards.values()
        for words in (card.verdict, card.advice, *(each.caption for each in card.pictures))
    )


@pytest.mark.parametrize(("level", "status"), [(100, "fail"), (20.6, "caution"), (20, "pass")])
def test_a_level_that_no_moment_fits_is_still_judged(level, status):
    objective = MSM(moments="variance,kurtosis,acf_1")
    problem = Problem(LEVEL, "sd", data=LEVEL.run(99, 200, mu=level), objective=objective)
    subject = settled(problem)
    cards = checked(subject, "fit", "precision").cards
    assert cards["fit"].status == status
    assert (cards["precision"].status == "pass") == (status != "fail")
    row = cards["fit"].table.iloc[3]
    assert (row["Moment"], row["Target"]) == ("mean (not fitted)", pytest.approx(level, abs=0.2))
    warning = misfit_in_words(problem, problem.moments(subject.point), subject.point)
    assert ("mean (not fitted)" in warning) == (status != "pass")


def test_a_built_in_model_owns_up_to_the_level_too():
    card = checked(at(Problem("ar1", data=LEVEL.run(1, 200)), [0.02]), "fit").cards["fit"]
    assert card.status == "fail"
    assert card.verdict.startswith("The level is missed")


@pytest.mark.slow
@pytest.mark.parametrize("repetitions", [5, 20])
def test_no_card_passes_an_average_of_runs_that_live_and_die(repetitions):
    data = np.random.default_rng(5).poisson(30, 400)
    found = checked(at(Problem(DYING, data=data, repetitions=repetitions), [0.77]))
    assert "pass" not in [card.status for card in found.cards.values()]
    assert "The target is in neither" in found.cards["fit"].verdict
    low, high = found.facts["intervals"]["start"]
    assert np.isnan(low) or low < 0.6 < high


@pytest.mark.slow
def test_a_correlation_has_about_its_textbook_error():
    found = checked(settled(Problem(PAIR, length=500, noise="independent")), "precision")
    assert found.facts["point"]["rho"] == pytest.approx(0.8, abs=0.05)
    known = (1 - 0.8**2) * np.sqrt(1.2 / 500)
    assert found.facts["standard_errors"]["rho"] == pytest.approx(known, rel=0.35)


@pytest.mark.parametrize("noise", ["shared", "independent"])
@pytest.mark.parametrize("seed", range(3))
def test_variances_do_not_identify_a_correlation(noise, seed):
    problem = Problem(PAIR, length=500, noise=noise, seed=seed, objective=MSM(moments="variance"))
    found = checked(at(problem, [0.8]), "precision", "identification")
    assert found.facts["unidentified"] == list(found.facts["withheld"]) == ["rho"]
    assert found.cards["identification"].status == "fail"


@pytest.mark.slow
def test_a_random_path_passes_at_its_peak_and_nowhere_else():
    problem = Problem(OUTBREAK, data=OUTBREAK.run(99, 60, peak=15))
    found = checked(settled(problem))
    assert {card.status for card in found.cards.values()} == {"pass"}
    low, high = found.facts["intervals"]["peak"]
    assert 14.5 < low < 15 < high < 15.5
    assert "series" not in wording(found.cards)
    assert "moment" not in wording(found.cards)
    assert [path_card(problem, [peak]).status for peak in (16, 44)] == ["fail", "fail"]
    ended = [checked(at(problem, [peak]), "fit").cards["fit"].status for peak in (15.27, 16, 44)]
    assert ended == ["pass", "fail", "fail"]


def test_noise_that_is_free_cannot_hide_a_wrong_path():
    flat = Small(LEVEL.rule, Parameter("mu", 0, 50, 5), Parameter("sd", 1, 60, 5), shape="path")
    problem = Problem(flat, data=OUTBREAK.run(0, 60))
    card = checked(at(problem, [14.5, 27]), "fit").cards["fit"]
    assert card.status == "fail"
    assert "follow each other" in card.verdict


def test_a_random_walks_errors_allow_for_its_memory_and_find_its_noise():
    problem = Problem(WALK, data=WALK.run(3, 100))
    alone, both = (
        checked(Subject.of(each, "usual"), "precision").facts["standard_errors"]
        for each in (problem.replace(free="drift"), problem)
    )
    assert 0.1 < alone["drift"] < 0.2  # 0.1 at best; independent gaps would give 0.014
    assert both["drift"] > alone["drift"]  # as the noise is then estimated too
    assert 0.07 < both["noise"] < 1


def test_a_paths_fit_draws_every_output():
    five = Small(
        lambda rng, length, drift: np.cumsum(drift + rng.standard_normal((length, 5)), axis=0),
        Parameter("drift", 0, 2, 1),
        outputs="a b c d e",
        shape="path",
    )
    (picture,) = path_card(Problem(five, length=30), [1]).pictures
    assert [trace.name for trace in picture.figure.data].count("Observed") == 5


@pytest.mark.slow
def test_published_numbers_are_fitted_and_tested_within_their_errors():
    found = checked(
        settled(Problem(WEALTH, "sigma", targets={"gini": (0.52, 0.02), "top_10": 0.39}))
    )
    assert {card.status for card in found.cards.values()} == {"pass"}
    low, high = found.facts["intervals"]["sigma"]
    assert 0.85 < low < 1 < high < 1.15
    assert "series" not in wording(found.cards)
    assert "moment" not in wording(found.cards)


@pytest.mark.parametrize("weights", ["diagonal", "identity"])
def test_numbers_that_are_all_missed_pass_nothing(weights):
    targets = {"gini": (0.45, 0.01), "top_10": (0.6, 0.01)}
    problem = Problem(WEALTH, "sigma", targets=targets, objective=MSM(weights=weights))
    cards = checked(settled(problem), "fit", "precision").cards
    assert "0 of 2 numbers" in cards["fit"].verdict
    assert (cards["fit"].status, cards["precision"].status) == ("fail", "caution")


def test_as_many_numbers_as_parameters_is_said_to_prove_nothing():
    problem = Problem(WEALTH, "sigma", targets={"gini": (0.52, 0.02)})
    card = checked(settled(problem), "fit").cards["fit"]
    assert card.status == "note"
    assert "no more numbers than parameters. A wrong model could match" in card.verdict


def test_an_error_that_is_only_assumed_earns_no_pass():
    exact = Small(
        lambda _, length, k: np.full((length, 2), [k, 2 * k]),
        Parameter("k", 0, 9, 1),
        outputs="a b",
    )
    exact.deterministic = True
    stated = checked(at(Problem(exact, targets={"a": (3, 0.1), "b": (6, 0.2)}), [3]))
    assert {card.status for card in stated.cards.values()} == {"pass"}
    assert stated.facts["standard_errors"]["k"] == pytest.approx(0.1 / np.sqrt(2))
    assumed = checked(at(Problem(exact, targets={"a": 3, "b": 6}), [3]), "fit", "precision")
    assert [card.status for card in assumed.cards.values()] == ["note", "caution"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_chaotic_map_holds_the_truth_or_says_take_care(seed):
    parameters = [("growth", 3, 5, 3.8), ("noise", 0, 0.8, 0.3), ("scale", 4, 20, 10)]
    ricker = Small(_ricker, *(Parameter(*each) for each in parameters), shape="series")
    problem = Problem(ricker, length=50, noise="independent", repetitions=3, seed=seed)
    found = checked(settled(problem), "precision")
    low, high = found.facts["intervals"]["noise"]
    assert found.cards["precision"].status != "pass" or low <= 0.3 <= high


def test_an_interval_reaches_the_best_fit_that_a_search_stopped_short_of():
    found = checked(at(Problem(MEMORY, "a", data=MEMORY.run(0, 4000)), [0.6]), "precision")
    low, high = found.facts["intervals"]["a"]
    assert low < 0.5 < high == pytest.approx(0.6)
    assert found.cards["precision"].status == "caution"


def target_of(shape, seed):
    """A problem whose target the model made at its defaults."""
    if shape == "path":
        return Problem(WALK, data=WALK.run(1000 + seed, 60), seed=seed)
    if shape == "sample":
        return Problem(WEALTH, data=WEALTH.run(1000 + seed, 300), seed=seed)
    if shape == "panel":
        units = [MEMORY.run(1000 + 9 * seed + i, n) for i, n in enumerate((20, 40, 40, 90))]
        return Problem(MEMORY, data=units, seed=seed)
    true = {"gini": special.erf(0.5), "top_10": special.ndtr(1 - special.ndtri(0.9)), "median": 1}
    rng = np.random.default_rng(seed)
    targets = {name: (rng.normal(value, 0.03), 0.03) for name, value in true.items()}
    return Problem(WEALTH, targets=targets, seed=seed)


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["path", "sample", "numbers", "panel"])
def test_intervals_cover_and_fit_keeps_its_size(shape):
    missed, rejected, count = [], 0, 20
    for seed in range(count):
        problem = target_of(shape, seed)
        found = checked(settled(problem), "fit", "precision")
        ends = found.facts["intervals"]
        missed += [not ends[n][0] <= problem.fixed[n] <= ends[n][1] for n in problem.free]
        rejected += found.cards["fit"].status == "fail"
    assert stats.binomtest(sum(missed), len(missed), 0.05, "greater").pvalue > 0.01
    assert stats.binomtest(rejected, count, 0.05, "greater").pvalue > 0.01


def timed_panel():
    times = [0, 3, 4, 9, 15, 22]
    units = [
        pd.DataFrame({"unit": i, "t": times, "x": WALK.run(i, 23)[times, 0], "error": 0.3})
        for i in range(3)
    ]
    return Problem(WALK, data=pd.concat(units), by="unit", errors="error")


@pytest.mark.parametrize(
    "make",
    [
        timed_panel,
        lambda: Problem(WALK, length=40),
        lambda: Problem(PAIR, length=80, outputs="y"),
        lambda: Problem("buckets", "D1,D3", data="five-buckets"),
        *(lambda shape=shape: target_of(shape, 0) for shape in ("sample", "numbers", "panel")),
    ],
)
def test_a_refit_keeps_the_problem_and_changes_only_the_target_or_the_seeds(make):
    problem = make()
    subject, point = Subject.of(problem, "quick"), problem.held[None]
    simulated, reseeded = subject.simulated_at_point(7), subject.reseeded(7)
    for other in (simulated, reseeded):
        for kept in ("shape", "outputs", "objective", "length", "repetitions"):
            assert getattr(other, kept) == getattr(problem, kept)
        assert other.experiment.sizes == problem.experiment.sizes
        assert_array_equal(other.experiment.steps, problem.experiment.steps)
        if problem.data is not None:
            assert_array_equal(other.data.errors, problem.data.errors)

    def target(of):
        scorer = of.prepare()
        return scorer.observed.values if of.objective.fits_path else scorer.target[:1]

    assert_array_equal(target(reseeded), target(problem))
    assert not np.allclose(target(simulated), target(problem))
    same = reseeded.evaluate(point).values == problem.evaluate(point).values
    assert same == (problem.model.name == "buckets")


@pytest.mark.slow
def test_every_check_judges_a_panel_of_paths_at_their_own_times():
    *_, found = checking(settled(timed_panel()))
    assert found.cards["fit"].status == "pass"
    low, high = json.loads(json.dumps(found.facts))["intervals"]["drift"]
    assert 0 < low < 1 < high < 2
