import numpy as np
import pytest

from calibration import Problem, calibrate
from calibration.search.belief import believed_best


@pytest.mark.parametrize("method", ["bo", "moment-bo"])
def test_it_is_the_lowest_point_of_the_emulator_given_all_the_evidence(method):
    run = calibrate(Problem("ar1", noise="independent"), method, budget=7, initial=7)
    believe = run.method.explain(run.search.evidence(), run.search.ask()).believe
    grid = np.linspace(0, 1, 2001)[:, None]
    found = believed_best(run)
    assert found.point[0] == pytest.approx(grid[believe(grid).centre.argmin(), 0], abs=2e-3)
    assert found.low <= found.value <= found.high
    assert len(run.steps) == 7


def test_a_method_without_an_emulator_believes_nothing():
    assert believed_best(calibrate(Problem("ar1"), "sobol", budget=5)) is None
