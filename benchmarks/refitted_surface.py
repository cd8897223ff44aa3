"""A surface with five parameters refitted in every cell, against a thorough search of each."""

import time

import numpy as np

from abm_core.arrays import Floats
from benchmarks.table import Table
from calibration import Problem, Surface, surface
from calibration.problem.descent import descend

_FREE = "phi,chi,alpha_n,alpha_0,alpha_p,sigma_f,sigma_c"
_CASES = (
    ("franke-westerhoff", _FREE, "alpha_0,sigma_c"),
    ("franke-westerhoff", _FREE, "chi,alpha_n"),
    ("brock-hommes", "g2,b2,g3,b3,beta,sigma", "g2,b3"),
)
_CELLS, _BLIND, _STARTS, _STEPS = 100, 512, 12, 25
_HEADER = (
    "Model",
    "Over",
    "Seconds",
    "In slices of 625 cells",
    "Cells near the thorough search",
    "Warns",
)


def run() -> list[Table]:
    rows = []
    for model, free, over in _CASES:
        problem = Problem(model, free, noise="independent", length=1000)
        surface(problem, 25, over=over)
        times = [time.process_time()]
        for others in ("held", "refit"):
            found = surface(problem, 25, over=over, others=others)
            times.append(time.process_time())
        held, refit = np.diff(times)
        cells = np.random.default_rng(0).choice(found.values.size, _CELLS, replace=False)
        known, ours = thorough(found, cells), found.values.flat[cells]
        near = np.mean((ours <= 1.1 * known + 0.5) | np.isnan(known))
        rows.append(
            [
                model,
                over,
                f"{refit:.2f}",
                f"{refit / held:.0f}",
                f"{near:.0%}",
                "yes" if found.warning else "no",
            ]
        )
    caption = (
        f"25 by 25 cells, T = 1,000. The thorough search descends from the best {_STARTS} of "
        f"{_BLIND} random starts in each of {_CELLS} cells. Near is within 10% plus 0.5."
    )
    return [Table(caption, _HEADER, rows)]


def thorough(found: Surface, cells: np.ndarray) -> Floats:
    """The lowest fitness that many searches find in each cell."""
    problem, rng = found.problem, np.random.default_rng(1)
    assert found.points is not None
    moving, lowest = ~np.isin(problem.free, found.names), []
    for unit in problem.to_unit(found.points.reshape(-1, problem.dimension)[cells]):
        blind = np.where(moving, rng.random((_BLIND, len(unit))), unit)
        starts = blind[np.argsort(problem.evaluate(problem.from_unit(blind)).values)[:_STARTS]]
        *_, (_, values) = descend(problem, starts, _STEPS, np.tile(moving, (_STARTS, 1)))
        lowest.append(np.fmin.reduce(values))
    return np.array(lowest)
