"""Regions over log, whole-number and choice parameters, under a constraint."""

import numpy as np
import pytest

from calibration import MSM, Problem, find_regions
from calibration.regions.plots import probability_grid, region_figure
from tests.kinds import LAWS, Readings, below_a_line

pytestmark = pytest.mark.slow


def test_infeasible_points_cost_nothing_and_are_never_positive():
    model = Readings(rule=below_a_line)
    problem = Problem.quietly(model, targets={"mean": (3.5, 0.3)}, length=20, repetitions=1)
    regions = find_regions(problem, "fitness", 120, threshold=4)
    history, verified = regions.history, regions.verify(30)
    assert (len(history), regions.result()["failed"]) == (120, 0)
    assert model.feasible(np.array(model.asked)).all()
    assert (history["variance"] < 1e-2).mean() > 0.2
    for table in (history, verified.table):
        assert (set(table["law"]), table["window"].dtype) == (set(LAWS), np.int64)
        assert (table["level"] + table["window"] / 4 < 4.5).all()
    assert verified.confirmed >= 24
    inside, beyond = regions.probability([[3.5, 1e-3, 2, 0], [3.5, 1e-3, 7, 0]])
    assert (inside > 0.5, beyond) == (True, 0)

    for averaged in (False, True):
        grid = (levels, windows), chances = probability_grid(
            problem, regions.surrogate(), [0, 2], averaged=averaged
        )
        assert windows.tolist() == list(range(1, 9))
        assert (np.isnan(chances) == (levels[:, None] + windows / 4 >= 4.5)).all()
    figure = region_figure(problem, regions.evidence, [0, 2], grid)
    assert "Ruled out" in [trace.name for trace in figure.data]
    figure = region_figure(problem, regions.evidence, [1, 3], None)
    assert (figure.layout.xaxis.type, figure.layout.yaxis.ticktext) == ("log", LAWS)


def test_a_narrow_band_of_a_log_parameter_is_found():
    objective = MSM(moments=["sd"])
    problem = Problem(Readings(), ["variance"], objective=objective, shape="sample", length=50)
    chances = find_regions(problem, "fitness", 100).probability([1e-4, 1e-2, 1])
    assert (chances > 0.5).tolist() == [False, True, False]


def test_it_ends_when_every_discrete_point_is_tried():
    problem = Problem(Readings(), ["window", "law"], bounds={"window": (1, 30)}, length=30)
    regions = find_regions(problem, "best-share", 300)
    assert regions.finished
    assert len(regions.history.drop_duplicates(["window", "law"])) == regions.spent == 60
    assert not regions.positives().duplicated(["window", "law"]).any()
    assert regions.result()["simulations_saved"] == 0
