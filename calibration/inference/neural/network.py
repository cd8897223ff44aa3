"""A network with all that it needs to answer a data set, and its form as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from abm_core.arrays import Floats
from calibration.inference.neural.checks import HeldOutChecks
from calibration.inference.neural.inputs import DataReader, Scaling, Singles
from calibration.inference.neural.layers import PosteriorLayers, alone, load_weights, weights_of
from calibration.inference.priors import Prior

_FURTHEST_SCORE = 8.0


@dataclass(frozen=True)
class PosteriorNetwork:
    """From data to draws.

    Attributes:
        row_scaling, scaling: of the reader's rows, and of its statistics of the whole.
        whitening: (statistics, statistics) takes away their correlations, which slow learning.
    """

    reader: DataReader
    row_scaling: Scaling
    scaling: Scaling
    whitening: Floats
    layers: PosteriorLayers

    def whitened(self, statistics: Floats) -> Singles:
        """The statistics as the layers take them."""
        return (self.scaling.squashed(statistics) @ self.whitening).astype(np.float32)

    def summaries(self, data: Floats) -> Singles:
        """(n, s) of data sets (n, rows, outputs)."""
        rows = self.row_scaling.squashed(self.reader.rows(data))
        return self.layers.summaries(rows, self.whitened(self.reader.whole(data)))

    def draws(
        self, prior: Prior, summaries: Singles, count: int, rng: np.random.Generator
    ) -> Floats:
        """(count, d) feasible points, given one data set's summaries (1, s)."""
        mixture = self.layers.mixtures(summaries)

        def draw(size: int) -> Floats:
            return np.clip(mixture.sample(0, size, rng), -_FURTHEST_SCORE, _FURTHEST_SCORE)

        return prior.from_scores(prior.sample_scores(count, rng, draw))


@dataclass(frozen=True)
class TrainedNetwork:
    """A finished network, and what held-out simulations said of it."""

    network: PosteriorNetwork
    checks: HeldOutChecks

    def arrays(self) -> dict[str, Any]:
        """Describe it as arrays of numbers or of text."""
        network = self.network
        parts = {
            "reader": vars(network.reader),
            "row_scaling": vars(network.row_scaling),
            "scaling": vars(network.scaling),
            "layers": weights_of(network.layers),
            "checks": vars(self.checks),
        }
        named = {f"{part}:{k}": v for part, own in parts.items() for k, v in own.items()}
        return named | {"whitening": network.whitening}

    @classmethod
    def of(cls, arrays: Mapping[str, Any]) -> Self | None:
        """Read what `arrays` gave; None if something is missing."""

        def part(name: str) -> dict[str, Any]:
            own = {k.partition(":")[2]: v for k, v in arrays.items() if k.startswith(f"{name}:")}
            return {key: value if value.ndim else value.item() for key, value in own.items()}

        try:
            reader = DataReader(**part("reader"))
            reader = replace(reader, sizes=tuple(map(int, reader.sizes)))
            rows, whole = Scaling(**part("row_scaling")), Scaling(**part("scaling"))
            checks = HeldOutChecks(**part("checks"))
            with alone(0):
                layers = PosteriorLayers(len(rows.centre), len(whole.centre), len(checks.coverage))
            load_weights(layers, part("layers"))
            return cls(PosteriorNetwork(reader, rows, whole, arrays["whitening"], layers), checks)
        except (KeyError, TypeError, RuntimeError):
            return None
