"""Posteriors, and searches on terms of their own, in one comparison."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from calibration import InputError, Problem, calibrate, compare, infer
from calibration.cli import main
from calibration.comparison.contenders import Contender, read_entrant
from calibration.comparison.contest import Comparison, Trial
from calibration.comparison.plots import dimension_figure, race_figure
from calibration.comparison.standings import remarks_on, standings
from calibration.comparison.table import standings_table
from calibration.comparison.thesis import PRESETS, reported_in
from calibration.inference.abc_rejection import Rejection
from calibration.objectives.kde import KDE
from calibration.objectives.sse import SSE
from calibration.problem.links import read_problem
from tests.helpers import Fragile, refused

PROBLEM = Problem("ar1", length=60, repetitions=2, seed=3)
METHODS = "sobol,mcmc,sobol:kde:repetitions=4:budget=9"


@pytest.fixture(scope="module")
def mixed():
    return compare(PROBLEM, METHODS, runs=2, budget=6, posterior_budget=60)


def test_a_posterior_is_judged_at_its_mean_and_charged_its_simulations(mixed):
    for seed, trial in zip((3, 4), mixed.trials_of(mixed.methods[1]), strict=True):
        problem = PROBLEM.replace(seed=seed)
        alone = infer(problem, "mcmc", 60, seed)
        mean = alone.table.loc["alpha", "mean"]
        assert trial.losses[-1] == pytest.approx(problem.loss([mean]))
        assert trial.best_values[-1] == pytest.approx(problem.evaluate([mean]).values[0])
        assert trial.simulations[-1] == alone.simulations


def test_a_search_under_another_objective_is_scored_by_the_problems(mixed):
    trial = mixed.trials_of(mixed.methods[2])[0]
    alone = calibrate(PROBLEM.replace(objective="kde", repetitions=4), "sobol", 9, seed=3)
    history = alone.history
    leaders = [history["alpha"][history["value"][: n + 1].idxmin()] for n in range(9)]
    assert_allclose(trial.best_values, PROBLEM.evaluate(leaders).values)
    assert_allclose(trial.losses, history["loss"])
    assert trial.simulations.tolist() == list(range(4, 37, 4))


def test_each_line_ends_at_the_simulations_that_it_spent(mixed):
    figure = race_figure(mixed)
    assert figure.layout.xaxis.type == "log"
    for standing in standings(mixed):
        line = [t for t in figure.data if t.name == standing.method.title and "lines" in t.mode][1]
        last = np.flatnonzero(np.isfinite(line.y))[-1]
        assert line.x[last] == standing.simulations.max()
        assert line.y[last] == pytest.approx(np.median(standing.losses))


def test_the_loss_decides_a_mixed_contest_and_a_failure_ranks_last():
    def trial(name, value, loss):
        curves = np.array([value]), np.array([loss])
        entrant = read_entrant(PROBLEM, name)
        return Trial(entrant, PROBLEM, *curves, np.zeros(1), 1.0, "", None, np.ones(1))

    trials = [trial("bo", 1, 0.3), trial("mcmc", 5, 0.2), trial("neural", 2, 0.1)] * 7
    trials[-1] = trial("neural", np.nan, np.nan)
    done = Comparison(PROBLEM, tuple(t.method for t in trials[:3]), 7, 1, trials=tuple(trials))
    assert [each.method.name for each in standings(done)] == ["mcmc", "bo", "neural"]
    row = standings_table(done, standings(done)).iloc[1]
    assert (row["Fitness gap"][:6], row["Distance gap"][:5]) == ("better", "worse")


def test_a_posterior_that_fails_is_named_and_the_rest_go_on():
    class Broken(Rejection):
        def propose(self, task, rng):
            raise InputError("Nothing works.")

    done = compare(PROBLEM, [Broken(), "grid"], 1, 4)
    assert [each.method.name for each in standings(done)] == ["grid", "abc-rejection"]
    assert "gave no estimate in 1 of 1 runs" in remarks_on(done)[0]
    assert race_figure(done).data


def test_a_mixed_contest_can_free_parameters_one_by_one():
    problem = Problem(Fragile(), bounds={"level": (0, 0.5)}, length=30, repetitions=1)
    done = compare(problem, "mcmc:budget=40", runs=1, one_by_one=True)
    losses = [t for t in dimension_figure(done).data if "lines+" in t.mode][1].y
    assert losses == pytest.approx([trial.losses[-1] for trial in done.trials])


def test_terms_go_to_the_method_or_the_objective():
    read = read_entrant(PROBLEM, "bo:kde:aggregate=median:kernel=rbf:design=lhs")
    assert (read.objective, read.method.kernel) == (KDE(aggregate="median"), "rbf")
    planned = Comparison.plan(PROBLEM, [read, "bo:kernel=rbf"], design="random")
    assert [each.method.design for each in planned.methods] == ["lhs", "random"]
    assert not Comparison.plan(PROBLEM, "bo,bo:kernel=rbf").mixed


def test_another_path_objective_sees_the_same_observations():
    problem = Problem("buckets", "D1", objective=SSE(absolute_error=0.3), length=60)
    posed = Contender.of(read_entrant(problem, "bo:thin-profile")).posed(problem)
    assert_allclose(posed.prepare().observed.values, problem.prepare().observed.values)


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ("mcmk", "did you mean 'mcmc'"),
        ("bo:kdee", "did you mean 'kde'"),
        ("bo:kde:msm", "two objectives"),
        ("bo:budgit=3", "did you mean 'budget'"),
        ("bo:budget=0", "budget of bo"),
        ("mcmc:budget=3", "budget of mcmc"),
        ("moment-bo:kde", "kde has none"),
        ("begrs,begrs", "twice"),
    ],
)
def test_bad_contenders_are_refused_before_any_work(methods, words):
    with refused(words):
        Comparison.plan(PROBLEM, methods)


def test_every_preset_plans_and_has_its_rows_of_the_thesis():
    found = {}
    for title, fields in PRESETS:
        sizes = {name: fields[name] for name in ("budget", "posterior_budget") if name in fields}
        planned = Comparison.plan(read_problem(fields), fields["methods"], **sizes)
        found[title] = [each.result.mean for each in reported_in(planned)]
    assert [means for means in found.values() if means] == [
        [0.771],
        [1.419],
        [1.976, 2.018],
        [2.037, 2.141],
        [1.301],
        [1.481],
        [0.908],
        [1.318],
        [0.771, 0.908, 1.301],
        [1.419, 1.318, 1.481],
    ]


def test_the_command_takes_posteriors(mixed, capsys):
    flags = "--length 60 --repetitions 2 --seed 3 --runs 2 --budget 6 --posterior-budget 60"
    assert main(f"compare ar1 {flags} --methods {METHODS} --json".split()) == 0
    printed = json.loads(capsys.readouterr().out)
    assert list(printed) == METHODS.split(",")
    for standing in standings(mixed):
        assert printed[standing.method.name]["losses"] == standing.losses.tolist()
        assert printed[standing.method.name]["simulations"] == standing.simulations.tolist()
