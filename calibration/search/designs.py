"""Methods that settle their points in advance, and the initial designs of those that do not."""

import itertools
import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from abm_core.arrays import Floats
from abm_core.lazy import load
from abm_core.seeds import Stream, generator
from calibration.search.base import Evidence, Method, Proposal
from calibration.settings import setting


class Design(Method):
    """A method that pays no attention to the fitness."""

    @abstractmethod
    def draw(self, size: int, dimension: int, rng: np.random.Generator) -> Floats:
        """Return `size` points on the unit cube."""

    def point(self, index: int, size: int, dimension: int, seed: int) -> Floats:
        """Return one point of the design. Past its size, a fresh design follows."""
        block, row = divmod(index, size)
        point: Floats = _drawn(self, size, dimension, seed, block)[row].copy()
        return point

    def propose(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        plan = evidence.plan
        return Proposal(self.point(len(evidence), plan.budget, plan.dimension, plan.seed))


@lru_cache(maxsize=16)
def _drawn(design: Design, size: int, dimension: int, seed: int, block: int) -> Floats:
    return design.draw(size, dimension, generator(seed, Stream.DESIGN, block))


class Random(Design):
    name = "random"
    title = "Random search"
    summary = "Draws every point blindly: the baseline that any method must beat."

    def draw(self, size: int, dimension: int, rng: np.random.Generator) -> Floats:
        return rng.random((size, dimension))


class LatinHypercube(Design):
    name = "lhs"
    title = "Latin hypercube"
    summary = "Cuts each axis into as many strips as there are points, and puts one in each."

    def draw(self, size: int, dimension: int, rng: np.random.Generator) -> Floats:
        return np.asarray(load("scipy.stats.qmc").LatinHypercube(dimension, rng=rng).random(size))


class Sobol(Design):
    name = "sobol"
    title = "Sobol sequence"
    summary = "Fills the box evenly, each point falling in the gaps that the others leave."

    def draw(self, size: int, dimension: int, rng: np.random.Generator) -> Floats:
        power = math.ceil(math.log2(size))
        return np.asarray(
            load("scipy.stats.qmc").Sobol(dimension, rng=rng).random_base2(power)[:size]
        )


class Grid(Design):
    name = "grid"
    title = "Grid"
    summary = "Tries the largest full grid that the budget allows, then part of the next finer."

    def draw(self, size: int, dimension: int, rng: np.random.Generator) -> Floats:
        side = 1
        while (side + 1) ** dimension <= size:
            side += 1
        whole = np.array(list(itertools.product(range(side), repeat=dimension)))
        extra: dict[tuple[int, ...], None] = {}
        while len(whole) + len(extra) < size:
            extra[tuple(rng.integers(side + 1, size=dimension))] = None
        finer = np.array(list(extra)).reshape(-1, dimension)
        return np.vstack([(whole + 0.5) / side, (finer + 0.5) / (side + 1)])

    def point(self, index: int, size: int, dimension: int, seed: int) -> Floats:
        if index < size:
            return super().point(index, size, dimension, seed)
        # A second grid would repeat the first, so extra budget goes to a Sobol design.
        return Sobol().point(index, size, dimension, seed)


_INITIAL_DESIGNS = {design.name: design for design in (Sobol(), LatinHypercube(), Random())}


@dataclass(frozen=True, kw_only=True)
class Adaptive(Method):
    """A method that learns from an initial design, which goes on until two points have worked."""

    uses_initial = True

    design: str = setting(
        "sobol",
        "Initial design",
        "How the first points are spread.",
        choices={name: design.title for name, design in _INITIAL_DESIGNS.items()},
    )

    @abstractmethod
    def adapt(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        """Choose a point after the initial design."""

    def propose(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        plan = evidence.plan
        if len(evidence) >= plan.initial and np.count_nonzero(~evidence.failed) >= 2:
            return self.adapt(evidence, rng)
        design = _INITIAL_DESIGNS[self.design]
        point = design.point(len(evidence), plan.initial, plan.dimension, plan.seed)
        return Proposal(point, initial=True)
