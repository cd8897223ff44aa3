"""REMBO (Wang et al. 2016): Gaussian random embeddings, clipped to the box."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from abm_core import purposes
from abm_core.seeds import Stream, generator
from calibration.emulators.polytope import Polytope
from calibration.search.embedded import Embedded
from calibration.settings import setting

if TYPE_CHECKING:
    from gpytorch.kernels import Kernel


@dataclass(frozen=True, kw_only=True)
class Rembo(Embedded):
    name = "rembo"
    title = "Random embedding (REMBO)"
    purpose = purposes.FOR_A_PAPER
    credit = "Wang et al. (2016)."
    summary = "Searches a few random planes in turn, clipping points that fall outside the box."
    clips = True

    embeddings: int = setting(
        4, "Embeddings", "They take turns, as any one may miss the minimum.", limits=(1, 20)
    )

    @property
    def turns(self) -> int:
        return self.embeddings

    def polytope(self, dimension: int, embedded: int, seed: int) -> Polytope:
        matrix = generator(seed, Stream.EMBEDDING).standard_normal((dimension, embedded))
        return Polytope(math.sqrt(embedded) * matrix)

    def covariance(self, dimension: int) -> "Kernel":
        from calibration.emulators.kernels import build_kernel

        return build_kernel(self.kernel, dimension, isotropic=True)
