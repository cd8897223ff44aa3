"""What ABC compares: the weighted moments of one fresh series against those of one target."""

import numpy as np

from abm_core.arrays import Floats
from calibration.inference.base import Tallied
from calibration.inference.observed import observed_target
from calibration.inference.path_summaries import PathSummary, by_path_gap
from calibration.inference.rows import for_each_row
from calibration.objectives.base import OVERFLOWED
from calibration.problem import Problem


class Summaries(Tallied):
    """Simulates data like the target: as long, at its times, and with its errors."""

    def __init__(self, problem: Problem) -> None:
        self._target = observed_target(problem)
        self._path = PathSummary(problem) if by_path_gap(problem) else None
        self.size = self._path.size if self._path else len(self._target.moments)

    def gaps(self, problem: Problem, points: Floats, rng: np.random.Generator) -> Floats:
        """Return (n, m) weighted gaps, each from a seed of its own. NaN where one fails.

        `problem` may be a rival's, whose fitted outputs answer to the target's.
        """
        target, setup = self._target, problem.experiment
        rows, seeds = problem.complete(points), rng.integers(2**31, size=len(points)).tolist()
        measured = np.empty((len(rows), self.size))

        def measure(row: int) -> str:
            measured[row], reason = (self._path or target).measure(setup, rows[row], seeds[row])
            return reason

        reasons = for_each_row(measure, len(rows))
        with np.errstate(all="ignore"):
            gaps = measured
            if self._path is None:
                gaps = np.einsum("nj,ij->ni", measured - target.moments, target.root_weights)
            failed = np.flatnonzero(~np.isfinite(np.square(gaps).sum(axis=1)))
        self._simulations += len(rows)
        self._failed += len(failed)
        for row in failed[:1]:
            self._reason = reasons[row] or OVERFLOWED
        gaps[failed] = np.nan
        return gaps


def distances(gaps: Floats) -> Floats:
    """The length of each row of gaps; infinite where the simulation failed."""
    return np.nan_to_num(np.sqrt(np.square(gaps).sum(axis=-1)), nan=np.inf, posinf=np.inf)
