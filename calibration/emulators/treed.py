"""A treed GP: an emulator for surfaces with cliffs (Gramacy and Lee 2008)."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from abm_core.arrays import Floats
from calibration.emulators.exclusive import exclusive
from calibration.emulators.tree_chain import (
    DEGREES,
    SCALE,
    TREND,
    Tree,
    TreeChain,
    TreeLeaf,
    TreeSplit,
    first_tree,
    leaves_of,
)

USUAL_ROUNDS, USUAL_TREES = 2000, 50


class TreeCut(NamedTuple):
    """A cut across `column`, within the box from `low` to `high`. All is on the unit cube."""

    column: int
    at: float
    low: Floats
    high: Floats


class TreedGP:
    """An even mixture of `trees`, through `values` (n,) at `points` (n, d) on the unit cube."""

    def __init__(self, points: Floats, values: Floats, trees: Sequence[Tree]) -> None:
        self.points, self.values, self.trees = points, values, tuple(trees)
        self._mean, self._spread = float(values.mean()), float(values.std()) or 1.0
        self._scores = (values - self._mean) / self._spread

    @classmethod
    def sampled(
        cls,
        points: Floats,
        values: Floats,
        rng: np.random.Generator,
        start: Tree | None = None,
        rounds: int = USUAL_ROUNDS,
        kept: int = USUAL_TREES,
    ) -> "TreedGP":
        """Run a chain, and keep evenly spaced trees from its later half."""
        chain = TreeChain(points, cls(points, values, ())._scores)
        every = rounds // 2 // kept
        with exclusive():
            trees = chain.rounds(start or first_tree(points.shape[1]), rng)
            later = islice(trees, rounds - every * (kept - 1) - 1, rounds, every)
            return cls(points, values, list(later))

    def predict(self, points: Floats, *, noise: bool = False) -> tuple[Floats, Floats]:
        """Return the mixture's mean and standard deviation, each (n,)."""
        means, deviations = self.by_tree(points, noise=noise)
        return means.mean(axis=0), np.sqrt(np.square(deviations).mean(axis=0) + means.var(axis=0))

    def by_tree(self, points: Floats, *, noise: bool = False) -> tuple[Floats, Floats]:
        """Return each tree's mean and standard deviation, each (trees, n)."""
        means, variances = np.empty((2, len(self.trees), len(points)))
        prior = 1 + TREND * (1 + np.square(points - 0.5).sum(axis=1))
        with exclusive():
            for number, (tree, fits) in enumerate(zip(self.trees, self._fits, strict=True)):
                for (_, leaf, rows), fit in zip(leaves_of(tree, points), fits, strict=True):
                    seen, root, whitened = fit
                    cross = solve_triangular(
                        root, leaf.kernel(seen, points[rows]), lower=True, check_finite=False
                    )
                    size = (SCALE + whitened @ whitened) / (DEGREES + len(seen) - 2)
                    left = np.maximum(prior[rows] - np.square(cross).sum(axis=0), 1e-12)
                    means[number, rows] = whitened @ cross
                    variances[number, rows] = size * (left + noise * leaf.nugget)
        return self._mean + self._spread * means, self._spread * np.sqrt(variances)

    @cached_property
    def cuts(self) -> tuple[TreeCut, ...]:
        """Those of the likeliest tree."""
        with exclusive():
            likeliest = max(self.trees, key=TreeChain(self.points, self._scores).log_posterior)
        dimension = self.points.shape[1]
        return tuple(_cuts(likeliest, np.zeros(dimension), np.ones(dimension)))

    @cached_property
    def _fits(self) -> list[list[tuple[Floats, Floats, Floats]]]:
        """For each leaf of each tree: its points, their Cholesky factor, and whitened values."""

        def fit(leaf: TreeLeaf, rows: np.ndarray) -> tuple[Floats, Floats, Floats]:
            root = leaf.root(self.points[rows])
            assert root is not None  # or the chain would not have kept it
            return self.points[rows], root, solve_triangular(root, self._scores[rows], lower=True)

        return [
            [fit(leaf, rows) for _, leaf, rows in leaves_of(tree, self.points)]
            for tree in self.trees
        ]


def cut_lines(cuts: Sequence[TreeCut], columns: Sequence[int], through: Floats) -> Floats:
    """(k, 2, d) the ends of each cut that a slice along some columns crosses."""
    held, lines = ~np.isin(np.arange(len(through)), columns), []
    for cut in cuts:
        if cut.column in columns and ((cut.low <= through) & (through <= cut.high))[held].all():
            ends = np.where(held, through, [cut.low, cut.high])
            ends[:, cut.column] = cut.at
            lines.append(ends)
    return np.reshape(lines, (len(lines), 2, len(through)))


def _cuts(tree: Tree, low: Floats, high: Floats) -> Iterator[TreeCut]:
    if isinstance(tree, TreeSplit):
        yield TreeCut(tree.column, tree.at, low, high)
        own = np.arange(len(low)) == tree.column
        yield from _cuts(tree.left, low, np.where(own, tree.at, high))
        yield from _cuts(tree.right, np.where(own, tree.at, low), high)
