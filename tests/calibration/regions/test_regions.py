import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import metrics
from sklearn.calibration import _sigmoid_calibration

from abm_core import Model, Output, Parameter, Simulation
from calibration import Problem
from calibration.cli import main
from calibration.regions.criteria import CRITERIA
from calibration.regions.evidence import scores_of
from calibration.regions.learner import BoostedTrees
from calibration.regions.plots import probability_grid, region_figure
from calibration.regions.study import Regions, find_regions
from calibration.regions.surrogate import platt_curve
from calibration.runs.exchange import export_json, import_json
from calibration.runs.store import Store, load_run, runs_folder, save_run
from tests.helpers import refused


class Disc(Model):
    """Grows above 2% within 0.25 of (0.4, 0.6), whatever `idle` is, and fails past a = 0.9."""

    name = title = "disc"
    parameters = tuple(Parameter(name, 0, 1, 0.5) for name in ("a", "idle", "outcome"))
    outputs = (Output("growth"),)

    def __init__(self):
        self.simulated = []

    def simulate(self, points, seeds, length, burn_in=0):
        self.simulated += map(tuple, points)
        noise = np.random.default_rng(0).standard_cauchy((len(seeds), length, 1))
        growth = 0.27 - np.hypot(points[:, 0] - 0.4, points[:, 2] - 0.6)
        series = growth[:, None, None, None] + noise - noise.mean()
        return Simulation(series, dict.fromkeys(np.flatnonzero(points[:, 0] > 0.9).tolist(), "far"))


def inside(points):
    return np.hypot(points[:, 0] - 0.4, points[:, 2] - 0.6) <= 0.25


@pytest.fixture(scope="module", params=["binary", "real"])
def disc(request):
    problem = Problem(Disc(), length=100, repetitions=1)
    problem.model.simulated.clear()  # the trial that found the target's shape
    regions = find_regions(problem, "growth", 150, labels=request.param, test=2, pool=2000)
    return regions, problem.model.simulated[:]


@pytest.mark.slow  # statistical
def test_a_known_region_is_learnt_and_honestly_scored(disc):
    regions, simulated = disc
    result, fresh = regions.result(), np.random.default_rng(9).random((20_000, 3))
    f1 = metrics.f1_score(inside(fresh), regions.probability(fresh) >= 0.5)
    assert f1 > 0.8
    assert result["f1"] == pytest.approx(f1, abs=0.12)  # three standard errors
    assert result["baselines"]["logistic"]["f1"] < 0.5  # no line cuts out a disc
    assert min(result["importance"], key=result["importance"].get) == "idle"
    assert sum(result["importance"].values()) == pytest.approx(1)
    used = {"learning": 150, "test": 300, "baseline": 118, "total": 568}
    assert result["simulations"] == used
    assert len(simulated) == len(set(simulated)) == 568
    assert result["simulations_saved"] == 2000 - 568


@pytest.mark.slow  # a whole search
def test_tables_give_each_simulated_points_true_outcome(disc):
    regions = disc[0]
    verified = regions.verify(45)
    for table in (regions.history, verified.table[:45]):
        points = table[["a", "idle", "outcome"]].to_numpy()
        expected = np.select([points[:, 0] > 0.9, inside(points)], ["failed", "met"], "not met")
        assert_array_equal(table["outcome_"], expected)
        assert_array_equal(table["failure"] == "far", expected == "failed")
    assert verified.confirmed == inside(points).sum()
    assert set(verified.table["outcome_"][45:]) == {""}
    assert verified.table["probability"].min() >= 0.5


@pytest.mark.slow  # a whole search
@pytest.mark.parametrize("averaged", [True, False])
def test_the_map_is_the_right_way_round_and_shows_failures(disc, averaged):
    regions = disc[0]
    grid = probability_grid(regions.problem, regions.surrogate(), [0, 2], averaged=averaged)
    shades, *dots = region_figure(regions.problem, regions.evidence, [0, 2], grid).data
    up, across = np.nonzero(np.array(shades.z) > 0.5)
    assert_allclose([shades.x[across].mean(), shades.y[up].mean()], [0.4, 0.6], atol=0.06)
    assert next(trace for trace in dots if trace.name == "Failed").x.min() > 0.9


def test_scores_and_platt_scaling_are_scikit_learns():
    rng = np.random.default_rng(0)
    scores = rng.normal(size=300)
    true = scores + rng.normal(size=300) > 1
    expected = metrics.precision_recall_fscore_support(true, scores > 0, average="binary")[:3]
    assert_allclose(scores_of(scores > 0, true), expected)
    assert_allclose(platt_curve(scores, true), -np.array(_sigmoid_calibration(scores, true)), 0.01)


def test_positives_come_first_and_then_the_least_certain():
    chances = np.array([0.1, 0.99, 0.45, 0.7, 0.0])
    assert list(BoostedTrees().next_points(chances, 3)) == [1, 3, 2]
    assert list(BoostedTrees(choose="uncertain").next_points(chances, 2)) == [2, 3]


def test_a_resumed_or_imported_run_is_the_same():
    problem = Problem("brock-hommes", ["g2", "g4"], length=100, repetitions=1)
    whole, stopped = (Regions(problem, budget=30, seed=4) for _ in range(2))
    save_run(stopped)
    next(stopped.advance())
    store = Store(runs_folder())
    resumed = load_run(stopped.id).finish()
    imported = load_run(import_json(store, export_json(store, stopped.id).encode()))
    for other in (resumed, imported):
        pd.testing.assert_frame_equal(other.history, whole.finish().history)
        assert repr(other.result()) == repr(whole.result())
    pd.testing.assert_frame_equal(imported.positives(), whole.positives())


def test_the_sample_grows_until_it_holds_a_positive():
    problem = Problem(Disc(), length=100, repetitions=1)
    regions = Regions(problem, CRITERIA["growth"].with_settings({"growth": 0.22}), 300)
    for added in regions.advance():
        if "importance" in added:
            break
    assert regions.evidence.spread == regions.spent > 32
    assert len(np.unique(regions.evidence.points, axis=0)) == regions.spent


@pytest.mark.parametrize(
    ("problem", "arguments", "words"),
    [
        ({}, {"criterion": "fitness", "threshold": -1}, "Nothing meets the criterion: none of 20"),
        ({}, {"criterion": "fitness", "threshold": 1e99}, "Everything meets the criterion"),
        ({"bounds": {"alpha": (1e9, 2e9)}}, {}, r"All 20 simulations failed \(the series over"),
        ({}, {"criterion": "growth"}, "Growth needs an output"),
        ({}, {"criterion": "kss"}, "did you mean 'ks'"),
        ({}, {"lables": "real"}, "did you mean 'labels'"),
        ({}, {"budget": 3}, "from 10 to"),
    ],
)
def test_a_hopeless_search_gets_one_sentence(problem, arguments, words):
    with refused(words):
        find_regions(Problem("ar1", length=100, **problem), **{"budget": 20, **arguments})


def test_the_command_verifies_and_exports(capsys, tmp_path):
    command = ["regions", "ar1", "--length", "100", "--budget", "20", "--json", "--verify", "5"]
    assert main([*command, "--export", str(tmp_path / "found.csv")]) == 0
    result, table = json.loads(capsys.readouterr().out), pd.read_csv(tmp_path / "found.csv")
    assert {"id", "precision", "recall", "f1", "importance"} <= set(result)
    fitness = Problem("ar1", length=100).evaluate(table["alpha"][:5]).values
    assert_allclose(table["fitness"].dropna(), fitness)
    assert result["verified"]["confirmed"] == (table["outcome"] == "met").sum()
    assert main([*command, "--export", str(tmp_path / "no" / "found.csv")]) == 2
    assert main([*command, "--criterion", "fitness", "--criterion-option", "threshold=-1"]) == 2
    assert "Nothing meets" in capsys.readouterr().err
