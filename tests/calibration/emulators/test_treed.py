import json
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from calibration import Problem, Run, calibrate
from calibration.emulators.tree_chain import TreeChain, TreeLeaf, TreeSplit, first_tree, leaves_of
from calibration.emulators.treed import TreedGP, cut_lines
from calibration.runs.store import load_run, save_run
from calibration.search import METHODS
from calibration.search.plots.slices import search_maps
from calibration.search.snapshot import Snapshot
from calibration.search.treed_bo import log_gain
from tests.helpers import Fragile, refused

LEAF, TREED = TreeLeaf((0.2, 0.7), 0.03), METHODS["bo"].with_settings({"kernel": "treed"})


def test_a_leaf_is_scipys_multivariate_t_and_predicts_by_its_conditional():
    rng = np.random.default_rng(0)
    points, values = rng.random((13, 2)), stats.zscore(rng.normal(size=12))
    near = np.exp(-(np.square(points[:, None] - points) / LEAF.scales).sum(axis=-1))
    shape = 0.01 * (near + 10 * (1 + (points - 0.5) @ (points - 0.5).T) + 0.03 * np.eye(13))
    seen = stats.multivariate_t(shape=shape[:12, :12], df=2).logpdf(values)
    assert LEAF.log_likelihood(points[:12], values) == pytest.approx(seen)
    last = np.linspace(-40, 40, 8001)
    joint = stats.multivariate_t(shape=shape, df=2).pdf(np.c_[np.tile(values, (8001, 1)), last])
    mean = np.average(last, weights=joint)
    expected = mean, np.sqrt(np.average(np.square(last - mean), weights=joint))
    found = TreedGP(points[:12], values, [LEAF]).predict(points[12:], noise=True)
    assert_allclose(np.ravel(found), expected, rtol=1e-4)


@pytest.mark.slow  # a long chain
def test_with_no_data_the_chain_samples_the_prior():
    chain = TreeChain(np.empty((0, 2)), np.empty(0), prior_only=True)
    trees = islice(chain.rounds(first_tree(2), np.random.default_rng(0)), 60_000)
    leaves = [[leaf for _, leaf, _ in leaves_of(tree, np.empty((0, 2)))] for tree in trees]
    shares = np.bincount([len(each) for each in leaves]) / len(leaves)
    three = 0.5 * 2 * 0.125 * 0.875 * (1 - 0.5 / 9) ** 2
    assert_allclose(shares[1:4], [0.5, 0.383, three], atol=0.015)
    assert np.mean([each[0].scales[0] for each in leaves]) == pytest.approx(0.525, abs=0.04)


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2, 3))])
def test_it_finds_the_break_in_tgps_example(seed):
    x, rng = np.linspace(0, 20, 100), np.random.default_rng(seed)
    true = np.where(x <= 9.6, np.sin(np.pi * x / 5) + 0.2 * np.cos(4 * np.pi * x / 5), x / 10 - 1)
    gp = TreedGP.sampled(x[:, None] / 20, true + rng.normal(0, 0.1, 100), rng)
    (cut,) = gp.cuts
    assert 9 < 20 * cut.at < 10.5
    assert np.sqrt(np.square(gp.predict(x[:, None] / 20)[0] - true).mean()) < 0.06


def test_a_slice_shows_only_the_cuts_that_it_crosses():
    tree = TreeSplit(0, 0.5, LEAF, TreeSplit(1, 0.4, LEAF, LEAF))
    cuts = TreedGP(np.random.default_rng(0).random((90, 2)), np.arange(90.0), [tree]).cuts
    lines = cut_lines(cuts, [0, 1], np.zeros(2))
    assert_array_equal(lines, [[[0.5, 0], [0.5, 1]], [[0.5, 0.4], [1, 0.4]]])
    assert [len(cut_lines(cuts, [1], np.array([x, 0]))) for x in (0.2, 0.8)] == [0, 1]


def test_the_gain_is_expected_improvement():
    z = np.linspace(-20, 8, 29)
    assert_allclose(log_gain(z), np.log(stats.norm.pdf(z) + z * stats.norm.cdf(z)), rtol=1e-8)
    assert (np.diff(log_gain(np.array([-5000.0, -500, -50]))) > 0).all()


def test_bo_with_it_finds_a_minimum_draws_its_cuts_and_keeps_plain_memory():
    problem = Problem("brock-hommes", "g2,g4", length=100, repetitions=1)
    run = Run(problem, TREED, 48, 45).finish()
    memory = run.search.evidence().memory
    assert json.loads(json.dumps(memory)) == memory
    snapshot = Snapshot(run, 48)
    figure = search_maps(snapshot, snapshot.slices([[0, 1]], 9, simulate=False)[0], None)
    assert "Cuts of the likeliest tree" in {trace.name for trace in figure.data}
    assert calibrate(Problem("ar1", length=200), TREED, 12, 5).loss < 0.01


def test_a_saved_run_resumes_exactly():
    problem = Problem("ar1", length=100)
    paused = Run(problem, TREED, 25, 21)
    list(islice(paused.advance(), 23))
    resumed = load_run(save_run(paused)).finish()
    whole = Run(problem, TREED, 25, 21).finish()
    assert_array_equal(resumed.search.evidence().points, whole.search.evidence().points)


@pytest.mark.slow  # two searches
@pytest.mark.parametrize("acquisition", ["pi", "ucb"])
def test_other_acquisitions_work_where_simulations_fail(acquisition):
    run = calibrate(
        Problem(Fragile(), length=50), TREED.with_settings({"acquisition": acquisition}), 24, 6
    )
    values = run.search.evidence().values
    assert np.nanmin(values[6:]) < np.nanmin(values[:6])


def test_what_it_cannot_do_is_refused():
    with refused("treed GP fits its own noise"):
        TREED.with_settings({"noise": "fixed"})
    with refused("Thompson"):
        TREED.with_settings({"acquisition": "thompson"})
    for name in ("turbo", "rembo", "alebo", "simplex-bo"):
        with refused("treed"):
            METHODS[name].with_settings({"kernel": "treed"})
