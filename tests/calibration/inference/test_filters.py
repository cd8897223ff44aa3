import pytest

from calibration import Posterior, Problem
from calibration.inference import SAMPLERS
from calibration.objectives.msm import MSM

PROBLEM = Problem("ar1", length=100, objective=MSM(filter="difference"))


@pytest.mark.parametrize(("method", "warns"), [("mcmc", True), ("abc-rejection", False)])
def test_a_method_that_leaves_the_filter_out_says_so(method, warns):
    warnings = Posterior(PROBLEM, method, 200).finish().warnings
    assert ("does not apply the filter 'difference'" in " ".join(warnings)) == warns


def test_a_method_that_swaps_the_objective_for_one_with_no_filter_owns_up():
    swapped = [each for each in SAMPLERS.values() if not each.unsuitable(PROBLEM)]
    swapped = [each for each in swapped if (own := each.scored(PROBLEM)) and own != PROBLEM]
    assert swapped
    for each in swapped:
        kept = each.scored(PROBLEM).objective.settings.get("filter") == "difference"
        assert each.ignores_filter != kept, each.name
