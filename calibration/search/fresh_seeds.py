"""A run's best point under seeds that the search never used.

The lowest of many noisy values is partly luck, so it flatters the point that gave it.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from abm_core.paths import is_deterministic
from calibration.objectives.base import scorer_for
from calibration.problem import Problem

SETS = 3  # of repetitions, each of which costs as much as one evaluation
_LUCKY = 0.5  # a rise of this share of the fitness, and of at least `_NOTICEABLE`
_NOTICEABLE = 4.0  # as much as one moment that is two errors off


@dataclass(frozen=True)
class FreshFitness:
    """The fitness that the search saw, and that of each fresh set of seeds; NaN if one failed."""

    seen: float
    values: tuple[float, ...]

    @property
    def worked(self) -> list[float]:
        """The values of the sets in which no simulation failed."""
        return [value for value in self.values if not np.isnan(value)]

    @property
    def value(self) -> float:
        """The mean of those; NaN if there is none."""
        return float(np.mean(self.worked)) if self.worked else np.nan

    @property
    def doubtful(self) -> bool:
        """Whether a set failed, or every one was clearly worse than what was seen."""
        rise = max(_LUCKY * abs(self.seen), _NOTICEABLE)
        return len(self.worked) < len(self.values) or min(self.worked) > self.seen + rise

    def in_words(self) -> str:
        """Say what was found, and what to do if that differs from what was seen."""
        failed, count = len(self.values) - len(self.worked), len(self.values)
        if not self.worked:
            return f"On each of {count} fresh sets of seeds, a simulation of the best point failed."
        found = (
            f"On {count} fresh sets of seeds the best point's fitness is {self.value:.4g} "
            f"({min(self.worked):.4g} to {max(self.worked):.4g})"
        )
        if failed:
            return f"{found}, and in {failed} of them a simulation failed."
        if self.doubtful:
            return f"{found}, so the {self.seen:.4g} seen was partly luck: raise the repetitions."
        return f"{found}."


@lru_cache(maxsize=32)
def fresh_fitness(problem: Problem, point: tuple[float, ...], seen: float) -> FreshFitness | None:
    """Score a point against the same target, by the same weights, with other simulations.

    None if the seeds cannot matter, or if the target shares them.
    """
    model = problem.model
    if model.unavailable or problem.noise == "shared" or is_deterministic(model):
        return None
    row = problem.complete(point)
    setups = (replace(problem.experiment, fresh_set=k + 1) for k in range(SETS))
    values = (scorer_for(problem.objective, setup).evaluate(row).values[0] for setup in setups)
    return FreshFitness(seen, tuple(map(float, values)))
