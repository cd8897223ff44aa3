"""ALEBO (Letham et al. 2020): a linear embedding that is constrained to the box, not clipped.

Unlike the paper, we map the initial design onto the polytope along rays from its centre. Our
metric is the posterior mode, where the paper averages over a Laplace approximation with an RBF
kernel.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import linprog

from abm_core import purposes
from abm_core.arrays import Floats
from abm_core.seeds import Stream, generator
from calibration.emulators.exclusive import exclusive
from calibration.emulators.polytope import Polytope
from calibration.search.base import Evidence, Proposal
from calibration.search.candidates import scattered_within
from calibration.search.embedded import Embedded, dimensions_setting

if TYPE_CHECKING:
    from gpytorch.kernels import Kernel


@dataclass(frozen=True, kw_only=True)
class Alebo(Embedded):
    name = "alebo"
    title = "Linear embedding (ALEBO)"
    purpose = purposes.FOR_A_PAPER
    credit = "Letham et al. (2020)."
    summary = "Searches the part of one random plane that lies in the box, and learns its slant."
    clips = False

    dimensions: int = dimensions_setting(6)

    def polytope(self, dimension: int, embedded: int, seed: int) -> Polytope:
        return _polytope(dimension, embedded, seed)

    def covariance(self, dimension: int) -> "Kernel":
        from calibration.emulators.mahalanobis import mahalanobis_kernel

        return mahalanobis_kernel(self.kernel, dimension)

    def propose_within(
        self, evidence: Evidence, polytope: Polytope, rng: np.random.Generator
    ) -> Proposal:
        if len(evidence) < evidence.plan.initial or np.count_nonzero(~evidence.failed) < 2:
            # Too few points for a GP: take the design's next, and move it into the polytope.
            domain = evidence.domain.through(polytope.fill, evidence.plan.dimension)
            initial = super().propose_within(replace(evidence, domain=domain), polytope, rng)
            return replace(initial, point=polytope.fill(initial.point))
        gp, memory = self.fitted(evidence, evidence.memory, rng)
        candidates = scattered_within(evidence.best, polytope, rng)
        acquisition = self.acquire(gp, evidence, memory)
        if len(still_open := evidence.domain.open_among(candidates)):
            candidates = still_open
        point = acquisition.maximise_within(candidates, polytope)
        if not evidence.domain.is_open(point[None])[0]:  # the climb knows only the polytope
            point = candidates[np.argmax(acquisition.score(candidates))]
        return Proposal(point, memory)


@lru_cache(maxsize=16)
def _polytope(dimension: int, embedded: int, seed: int) -> Polytope:
    """The paper's plane, on perpendicular axes scaled so that the polytope just fits the cube."""
    projection = generator(seed, Stream.EMBEDDING).standard_normal((embedded, dimension))
    projection /= np.linalg.norm(projection, axis=0)  # each column on the unit sphere
    with exclusive():
        axes = np.linalg.qr(np.linalg.pinv(projection)).Q
    extents = [_extent(axes, direction) for direction in np.eye(embedded)]
    return Polytope(axes * extents)


def _extent(axes: Floats, direction: Floats) -> float:
    """How far y can go in a direction while -1 <= axes @ y <= 1, which is a linear programme."""
    faces = np.vstack([axes, -axes])
    return -linprog(-direction, faces, np.ones(len(faces)), bounds=(None, None)).fun
