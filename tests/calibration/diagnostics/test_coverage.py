"""The coverage check must pass a right method and fail a wrong one."""

import json

import numpy as np
import pytest
from scipy import stats

from abm_core import Parameter
from calibration import MSM, Posterior, Problem, Regions, Run, check_coverage
from calibration.cli import main
from calibration.diagnostics.coverage import KnownTruth
from calibration.diagnostics.coverage_summary import Coverage, Outcome
from calibration.inference.draws import Draws
from tests.calibration.diagnostics.small_models import WEALTH, Small
from tests.helpers import Fragile, refused

MEAN = Small(
    lambda rng, length, mu: rng.normal(mu, 1, length), Parameter("mu", -3, 3, 0), shape="sample"
)
PROBLEM = Problem(MEAN, length=25, noise="independent", objective=MSM(moments="mean"))


class Exact(Posterior):
    """The exact posterior of a normal mean, with its spread multiplied by `scale`."""

    scale, finished = 1.0, True

    @property
    def draws(self):
        centre, sd = self.problem.experiment.target.mean(), self.scale / 5
        law = stats.truncnorm((-3 - centre) / sd, (3 - centre) / sd, centre, sd)
        return Draws(law.ppf(np.linspace(0.001, 0.999, 500))[:, None], np.full(500, 1 / 500))


class Narrow(Exact):
    scale = 0.5


@pytest.mark.parametrize(("kind", "status"), [(Exact, "pass"), (Narrow, "fail")])
def test_it_counts_a_posteriors_true_coverage(kind, status):
    counted = check_coverage(kind(PROBLEM), 60, effort="quick")
    known = 2 * stats.norm.cdf(1.96 * kind.scale) - 1
    assert stats.binomtest(counted.table["held"]["mu"], 60, known).pvalue > 0.01
    assert counted.table["width"]["mu"] == pytest.approx(3.92 * kind.scale / 5 / 6, rel=0.03)
    assert counted.card.status == status
    ranks = [each.ranks[0] for each in counted.outcomes]
    assert (stats.cramervonmises(ranks, "uniform").pvalue > 0.05) == (kind is Exact)


def test_truths_come_from_the_prior_and_targets_keep_the_layout():
    posterior = Posterior(PROBLEM, priors={"mu": "normal:2:0.1"})
    assert abs(KnownTruth.draw(posterior, 0, 0).truth[0] - 2) < 0.5
    targets = {"gini": (0.5, 0.02), "median": (1, 0.1)}
    made = KnownTruth.draw(Run(Problem(WEALTH, targets=targets)), 0, 0).problem.targets
    assert [error for _, error in made.values()] == [0.02, 0.1]
    assert made != targets


def test_a_truth_at_which_the_model_fails_is_drawn_again():
    run = Run(Problem(Fragile(), length=50))
    trials = [KnownTruth.draw(run, 0, number) for number in range(8)]
    assert not run.problem.evaluate([trial.truth for trial in trials]).failed.any()


def test_few_targets_earn_no_pass_and_the_limits_are_clopper_and_pearsons():
    outcomes = tuple(Outcome(np.zeros(1), np.array([k > 0.0]), np.ones(1)) for k in range(12))
    counted = Coverage(PROBLEM, "bo", 12, outcomes)
    known = stats.binomtest(11, 12).proportion_ci(0.9)
    assert counted.table[["low", "high"]].to_numpy()[0] == pytest.approx(known)
    assert counted.card.status == "caution"


def test_what_has_no_intervals_is_refused():
    with refused("no intervals to count"):
        check_coverage(Regions(Problem("ar1")))
    with refused("number of targets"):
        check_coverage(PROBLEM, 0)


@pytest.mark.slow
def test_the_command_counts_the_default_search(capsys):
    main(["coverage", "ar1", "--length", "200", "--trials", "3", "--effort", "quick", "--json"])
    found = json.loads(capsys.readouterr().out)
    assert (found["method"], found["targets"], found["fit_tests"]) == ("moment-bo", 3, 3)
    assert 0.05 < found["parameters"]["alpha"]["width"] < 0.5
