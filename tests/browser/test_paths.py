import numpy as np
import pytest

from calibration import Problem, surface
from calibration.problem.path_fit import path_fit

pytestmark = pytest.mark.slow  # in a browser

PROBLEM = Problem("buckets", "D1,D2", data="five-buckets", objective="thin-profile")


def test_surface_shows_the_points_kept_and_each_objectives_estimate(visit):
    tab = visit(
        "surface?model=buckets&free=D1,D2&data=five-buckets&objective=thin-profile&detail=33"
    )
    tab.chart("estimates")
    fit = path_fit(PROBLEM, surface(PROBLEM, 33).minimum)
    tab.sees(f"Offset {fit.allowance.offset[0]:+.3g}")
    assert tab.trace("point_path", "Kept", "x") == np.flatnonzero(fit.kept).tolist()
    drawn = [tab.trace("objectives", "Minimum: Squared errors (SSE)", axis)[0] for axis in "xy"]
    assert drawn == surface(PROBLEM.replace(objective="sse"), 33).minimum.tolist()
