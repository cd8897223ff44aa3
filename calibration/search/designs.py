"""Methods that settle their points in advance, and the initial designs of those that do not."""

import itertools
import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from abm_core import purposes
from abm_core.arrays import Floats
from abm_core.lazy import load
from abm_core.seeds import Stream, generator
from calibration.problem.sampling import sobol_points
from calibration.problem.space import Space
from calibration.search.base import Evidence, Method, Proposal
from calibration.search.domain import Domain
from calibration.settings import setting


class Design(Method):
    """A method that pays no attention to the fitness."""

    purpose = purposes.BASELINES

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
        point = self.point(len(evidence), plan.budget, plan.dimension, plan.seed)
        return Proposal(_or_any_open(point, evidence.domain, rng))


def _or_any_open(point: Floats, domain: Domain, rng: np.random.Generator) -> Floats:
    """Redraw a point that is not open. The nearest open ones would crowd a constraint's edge."""
    if domain.is_open(point[None])[0]:
        return point
    other = domain.anywhere(rng)
    return point if other is None else other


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
        return sobol_points(size, dimension, rng)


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

    def propose(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        domain = evidence.domain
        if not domain.space.discrete.any():
            return super().propose(evidence, rng)
        axes = _discrete_axes(domain.space, domain.counts, evidence.plan.budget)
        sides = [len(axis) for axis in axes]
        if len(evidence) >= math.prod(sides):
            return Sobol().propose(evidence, rng)
        cell = np.unravel_index(len(evidence), sides)
        point = np.array([axis[index] for axis, index in zip(axes, cell, strict=True)])
        return Proposal(_or_any_open(point, domain, rng))


@lru_cache(maxsize=16)
def _discrete_axes(space: Space, counts: tuple[float, ...], size: int) -> list[Floats]:
    """The axes of the largest grid that fits: every choice first, and no more rows than values."""
    sides = [1] * len(counts)

    def can_grow(column: int) -> bool:
        larger = math.prod(sides) // sides[column] * (sides[column] + 1)
        return sides[column] < counts[column] and larger <= size

    while growing := list(filter(can_grow, range(len(sides)))):
        sides[min(growing, key=lambda column: (not space.unordered[column], sides[column]))] += 1
    axes = [(np.arange(side) + 0.5) / side for side in sides]
    for column, each in enumerate(space.parameters):
        if sides[column] == counts[column]:  # on a log scale the cells are not evenly spaced
            axes[column] = Space((each,)).to_unit(space.axis(column, size)[:, None])[:, 0]
    return axes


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
        return Proposal(_or_any_open(point, evidence.domain, rng), initial=True)
