"""A simulator's whole path, emulated as a mean plus weighted principal components."""

import numpy as np

from abm_core import InputError
from abm_core.arrays import Floats
from calibration.emulators.vector_gp import VectorGP
from calibration.emulators.weights import WEIGHTS

MOST_COMPONENTS = 20
_LEAST_EXPLAINED = 0.2  # of a noisy weight's variance


class PathEmulator:
    """Learns from `paths` (n, m) at `units` (n, d), points on the unit cube.

    If they are `noisy`, a component whose weight the points do not predict counts as noise.

    Attributes:
        mean: (m,) the mean path.
        vectors: (m, q) the components, each scaled so that its weight has variance 1.
        shares: (q,) each one's share of the paths' variance.
        leftover: (m, k) the other components, scaled alike, whose weights are not predicted.
        weights: the emulator of their weights.
    """

    def __init__(
        self,
        units: Floats,
        paths: Floats,
        kind: str,
        share: float,
        tuning: Floats | None = None,
        *,
        noisy: bool = False,
    ) -> None:
        if not np.ptp(paths, axis=0).any():
            raise InputError(
                "The path is the same wherever the free parameters are: free one that moves it."
            )
        self.mean = paths.mean(axis=0)
        _, sizes, directions = np.linalg.svd(paths - self.mean, full_matrices=False)
        shares = np.square(sizes / sizes[0]) / np.square(sizes / sizes[0]).sum()
        count = min(int(np.searchsorted(np.cumsum(shares), share)) + 1, MOST_COMPONENTS)
        # A component's sign is arbitrary, and may differ from one LAPACK to another.
        peaks = directions[np.arange(len(sizes)), np.abs(directions).argmax(axis=1)]
        scaled = directions.T * np.sign(peaks) * sizes / np.sqrt(len(paths))
        self.vectors, self.shares = scaled[:, :count], shares[:count]
        self.leftover = scaled[:, count:]
        if noisy:
            kept = np.flatnonzero(_predictable(units, self.weights_of(paths)))
            self.vectors, self.shares = scaled[:, kept], shares[kept]
            self.leftover = np.delete(scaled, kept, axis=1)
        self.weights = WEIGHTS[kind](units, self.weights_of(paths), tuning)

    def weights_of(self, paths: Floats) -> Floats:
        """(n, q) the weights that come nearest to some paths."""
        return (paths - self.mean) @ self.vectors / np.square(self.vectors).sum(axis=0)

    def predict(self, units: Floats) -> tuple[Floats, Floats]:
        """Return paths and their standard deviations, each (n, m)."""
        means, variances = self.weights.predict(units)
        spread = variances @ np.square(self.vectors).T + np.square(self.leftover).sum(axis=1)
        return self.mean + means @ self.vectors.T, np.sqrt(spread)


def _predictable(units: Floats, weights: Floats) -> np.ndarray:
    """(q,) whether a smooth GP predicts each weight from the other points. The best one counts."""
    lengthscales = np.full(units.shape[1], 0.3 * np.sqrt(units.shape[1]))
    errors = VectorGP(units, weights, np.log([*lengthscales, 0.1])).left_out()[0]
    explained = 1 - np.square(errors).mean(axis=0) / weights.var(axis=0)
    return np.asarray(explained >= min(_LEAST_EXPLAINED, explained.max()))
