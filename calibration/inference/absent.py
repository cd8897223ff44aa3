"""A posterior whose sampler is a user's own, opened where that sampler is not loaded."""

from dataclasses import replace

import numpy as np

from calibration.inference.base import Particles, Sampler, Task
from calibration.inference.draws import Draws
from calibration.study.rounds import Round
from calibration.study.saved_parts import StandIn

_PREFIX = "posterior_"  # keeps these keys apart from the sampler's own
_KEPT = ("points", "weights", "chains", "doubts")


def with_draws(last: Round, draws: Draws | None) -> Round:
    """Add the finished posterior to its last round, for `AbsentSampler` to read."""
    if draws is None:
        return last
    kept = {_PREFIX + name: getattr(draws, name) for name in _KEPT}
    if draws.caveat:
        kept[_PREFIX + "caveat"] = draws.caveat
    return replace(last, extra={**last.extra, **kept})


class AbsentSampler(StandIn, Sampler):
    """Stands in for a user's sampler. It has draws only if the run had finished."""

    smallest_budget = 1
    budget_unit = "points"
    takes_rivals = True

    def next_round(self, task: Task, rng: np.random.Generator) -> Round:
        raise self.refusal()

    def draws(self, task: Task) -> Draws | None:
        last = task.rounds[-1]
        if _PREFIX + "points" not in last:
            return None
        points, weights, chains, doubts = (last[_PREFIX + name] for name in _KEPT)
        caveat = str(last.get(_PREFIX + "caveat", ""))
        return Draws(points, weights, chains, tuple(map(str, doubts)), caveat=caveat)

    def swarm(self, task: Task) -> Particles:
        draws = self.draws(task)
        return Particles("Draws", draws.points if draws else np.empty((0, task.problem.dimension)))
