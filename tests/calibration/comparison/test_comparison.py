import json

import numpy as np
import pytest

from calibration import Problem, calibrate, compare
from calibration.cli import main
from calibration.comparison.contest import Comparison, Trial
from calibration.comparison.plots import dimension_figure, errors_figure, race_figure
from calibration.comparison.standings import against_first, fitness_misleads, runs_needed, standings
from calibration.comparison.table import standings_table
from calibration.comparison.thesis import PRESETS, reported
from calibration.problem.links import read_problem
from calibration.search import METHODS
from tests.helpers import refused

PROBLEM = Problem("franke-westerhoff", ["alpha_0", "sigma_c"], length=100, seed=7)


@pytest.fixture(scope="module")
def comparison():
    return compare(PROBLEM, ["sobol", "random"], runs=5, budget=12)


def lines(figure, name):
    return [t for t in figure.data if t.name == name and "lines" in t.mode]


def test_each_trial_is_the_calibration_at_its_own_seed(comparison):
    for standing in standings(comparison):
        runs = [
            calibrate(PROBLEM.replace(seed=s), standing.method, 12, seed=s) for s in range(7, 12)
        ]
        assert standing.best_values.tolist() == [run.best_value for run in runs]
        assert standing.losses == pytest.approx([run.loss for run in runs])


def test_the_chart_shows_medians_errors_and_the_middle_guess(comparison):
    trials = comparison.trials_of(METHODS["sobol"])
    figure = race_figure(comparison)
    fitness, loss = lines(figure, "Sobol sequence")
    assert fitness.y[-1] == np.median([trial.best_values[-1] for trial in trials])
    np.testing.assert_allclose(loss.y, np.median([trial.losses for trial in trials], axis=0))
    assert lines(figure, "Guessing the middle")[0].y[0] == PROBLEM.middle_loss
    errors = errors_figure(comparison).data[0].y.reshape(5, 2)
    np.testing.assert_allclose(np.linalg.norm(errors, axis=1), [t.losses[-1] for t in trials])


def test_parameters_are_freed_one_by_one_in_their_order():
    swept = compare(PROBLEM, "random", runs=1, budget=6, one_by_one=True)
    alone = calibrate(PROBLEM.replace(free=["alpha_0"]), "random", 6, seed=7)
    figure = dimension_figure(swept)
    assert lines(figure, "Random search")[1].y[0] == pytest.approx(alone.loss)
    guesses = lines(figure, "Guessing the middle")[0].y
    assert guesses == pytest.approx([0.327 / 2, PROBLEM.middle_loss])


def test_evaluations_saved_count_from_where_random_search_ends():
    def trial(name, *curve):
        return Trial(METHODS[name], PROBLEM, np.array(curve), np.ones(4), np.zeros(2), 1.0, "")

    trials = (
        trial("random", 9, 8, 7, 5),
        trial("sobol", np.nan, 5, 4, 1),
        trial("lhs", 9, 9, 9, 6),
    )
    done = Comparison(PROBLEM, tuple(t.method for t in trials), 1, 4, trials=trials)
    saved = [(each.method.name, each.saved) for each in standings(done)]
    assert saved == [("sobol", 2), ("random", None), ("lhs", None)]


def test_a_clean_sweep_has_the_exact_p_value_with_holms_correction():
    low = np.arange(8.0)
    assert against_first([low, low * 2 + 10])[1] == pytest.approx(2 / 2**8)
    assert against_first([low, low * 2 + 10, low * 3 + 50])[1] == pytest.approx(3 * 2 / 2**8)
    assert against_first([low, low])[1] == 1
    assert (runs_needed(2), runs_needed(3)) == (6, 7)


@pytest.mark.slow  # statistical
def test_equal_methods_are_seldom_called_different():
    rng = np.random.default_rng(0)
    alarms = 0
    for _ in range(400):
        samples = sorted(np.exp(rng.normal(size=(3, 12)) + rng.normal(size=12)), key=np.median)
        alarms += min(against_first(samples)[1:]) < 0.05
    assert alarms / 400 <= 0.05


def test_few_runs_give_no_verdict(comparison):
    table = standings_table(comparison, standings(comparison))
    assert table["Fitness gap"].tolist() == ["–", "too few runs", ""]


def test_the_thesis_stands_beside_its_own_problems_only():
    found = [reported(read_problem(p.fields), int(p.fields["budget"])) for p in PRESETS[:7]]
    assert [each and each.mean for each in found] == [None, 0.771, 1.419, None, None, 1.976, 2.037]
    assert reported(read_problem(PRESETS[1].fields).replace(length=200), 100) is None


def test_a_far_estimate_is_flagged_with_the_models_reason():
    problem = Problem("brock-hommes")
    assert "swap labels" in fitness_misleads(problem, 1.2)
    assert fitness_misleads(problem, 0.1) == ""


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"methods": "sobl"}, "did you mean 'sobol'"),
        ({"methods": ""}, "No method"),
        ({"methods": "lhs,lhs"}, "twice"),
        ({"methods": "lhs", "runs": 0}, "number of runs"),
        ({"methods": "lhs", "runs": 1000, "budget": 100_000}, "past the limit"),
    ],
)
def test_bad_contests_are_refused(arguments, words):
    with refused(words):
        compare(PROBLEM, **arguments)


def test_a_region_where_everything_fails_is_refused():
    with refused("Every simulation"):
        compare(Problem("ar1", bounds={"alpha": (50, 60)}), "random", runs=2, budget=3)


def test_the_command_prints_each_methods_runs(comparison, capsys):
    flags = "--free alpha_0,sigma_c --length 100 --seed 7 --methods sobol,random --runs 5"
    assert main(f"compare franke-westerhoff {flags} --budget 12 --json".split()) == 0
    printed = json.loads(capsys.readouterr().out)
    assert list(printed) == ["sobol", "random"]
    for standing in standings(comparison):
        assert printed[standing.method.name]["best_values"] == standing.best_values.tolist()
        assert printed[standing.method.name]["losses"] == standing.losses.tolist()
