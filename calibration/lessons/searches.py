"""Small searches for the lessons on Bayesian optimisation."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from abm_core.arrays import Floats
from calibration.lessons.landscapes import Landscape
from calibration.lessons.sketch import Assumptions, Sketch, Suggestion
from calibration.search.bo import BayesianOptimisation
from calibration.search.loop import Search

DIMENSIONS = (1, 2, 5, 12)
DIMENSION_BUDGET = 20
_DIMENSION_RUNS = 3


@dataclass(frozen=True)
class Optimiser:
    """Bayesian optimisation with nothing hidden: its whole state is the list of points.

    `noise` is added to measurements. With `refit`, the assumptions are fitted at every step.
    """

    landscape: Landscape
    assumptions: Assumptions
    rule: str = "ei"
    exploration: float = 2.0
    noise: float = 0.0
    refit: bool = False

    def look(self, points: Floats) -> tuple[Sketch, Suggestion | None]:
        """Return the GP through some points, and where it would go next."""
        sketch = Sketch.observing(self.landscape, self.assumptions, points, self.noise)
        if self.refit and len(points) > 2 + self.landscape.dimension:
            sketch = replace(sketch, assumptions=sketch.fitted())
        return sketch, sketch.suggest(self.rule, self.exploration)

    def extend(self, points: Floats, steps: int) -> Floats:
        """Return the points after more steps. With nothing to go on, a step is random."""
        for _ in range(steps):
            suggestion = self.look(points)[1]
            blind = np.random.default_rng(len(points)).random(self.landscape.dimension)
            points = np.vstack([points, blind if suggestion is None else suggestion.point])
        return points


@lru_cache(maxsize=16)
def finished_sketch(optimiser: Optimiser, start: tuple[float, ...], steps: int) -> Sketch:
    """Run an optimiser from some points on a curve."""
    return optimiser.look(optimiser.extend(np.array(start)[:, None], steps))[0]


@lru_cache(maxsize=16)
def rival_points(landscape: Landscape, budget: int) -> Floats:
    """Where Calibrate's own `bo` looks, knowing as little as a player does."""
    search = _searched(lambda point: landscape.observe(point[None])[0], 1, budget, 3, seed=0)
    return search.evidence().points


def growing_dimension() -> Iterator[dict[int, list[Floats]]]:
    """Yield, by dimension, each run's best value so far on the same kind of valley."""
    curves: dict[int, list[Floats]] = {dimension: [] for dimension in DIMENSIONS}
    for seed in range(_DIMENSION_RUNS):
        for dimension in DIMENSIONS:
            curves[dimension].append(_valley_search(dimension, seed))
            yield {each: runs[:] for each, runs in curves.items()}


@cache
def _valley_search(dimension: int, seed: int) -> Floats:
    bottom = np.random.default_rng([seed, dimension]).uniform(0.2, 0.8, dimension)

    def valley(point: Floats) -> float:
        return float(np.mean(1 - np.exp(-0.5 * ((point - bottom) / 0.2) ** 2)))

    values = _searched(valley, dimension, DIMENSION_BUDGET, 4, seed).evidence().values
    return np.minimum.accumulate(values)


def _searched(
    function: Callable[[Floats], float], dimension: int, budget: int, initial: int, seed: int
) -> Search:
    search = Search(BayesianOptimisation(warp=False), dimension, budget, initial, seed)
    for _ in range(budget):
        proposal = search.ask()
        search.tell(proposal, function(proposal.point))
    return search
