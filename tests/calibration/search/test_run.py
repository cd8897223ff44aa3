import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from abm_core import Parameter
from calibration import Problem, Run, calibrate
from tests.helpers import Fragile, refused


def test_history_follows_the_best_point_so_far():
    problem = Problem(Fragile(), bounds={"level": (0.3, 1.3)}, length=50)
    history = calibrate(problem, "random", 40).history
    for count, row in history.iterrows():
        worked = history.loc[:count].dropna(subset="value")
        expected = [np.nan, np.nan]
        if len(worked):
            best = worked.loc[worked["value"].idxmin()]
            expected = [best["value"], np.hypot(best["level"] - 0.3, (best["spread"] - 1) / 2)]
        assert_allclose([row["best_value"], row["loss"]], expected)


def test_a_parameter_may_share_a_name_with_a_result():
    model = Fragile()
    model.parameters = (Parameter("value", 0, 0.5, 0.3), Parameter("loss", 0.5, 2, 1))
    run = calibrate(Problem(model, length=50), "lhs", 4)
    assert run.history.loc[run.history["value_"].idxmin(), ["value", "loss"]].to_dict() == run.best


def test_the_initial_design_is_marked():
    history = calibrate(Problem("ar1", length=50), "bo", 5, 3).history
    assert_array_equal(history["initial"], [True, True, True, False, False])


def test_a_run_that_has_not_started_has_no_best():
    run = Run(Problem("ar1"))
    assert run.history.empty
    with refused("no evaluation yet"):
        _ = run.best


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"problem": "ar1"}, "Problem"),
        ({"method": "BO"}, "did you mean 'bo'"),
        ({"budget": 0}, "from 1 to"),
        ({"budget": 1001}, "to 1,000"),
        ({"method": "random", "budget": 10**9}, "to 100,000"),
        ({"initial": 0}, "initial points"),
        ({"seed": 0.5}, "seed"),
        ({"method": "bo", "kernal": "rbf"}, "did you mean 'kernel'"),
        ({"method": "bo", "acquisition": "thomson"}, "did you mean 'thompson'"),
        ({"method": "bo", "exploration": -1}, "from 0 to 10"),
        ({"method": "random", "kernel": "rbf"}, "random setting 'kernel': there are none"),
    ],
)
def test_bad_runs_are_refused(arguments, message):
    with refused(message):
        calibrate(**{"problem": Problem("ar1")} | arguments)
