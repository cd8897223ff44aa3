"""The Markov chain over a treed GP's trees (Gramacy and Lee 2008).

A tree cuts the unit cube into leaves, and each leaf is a GP with a linear trend. The trend's
coefficients and the variance are integrated out, which leaves a Student's t.

We follow a dissertation's account of the paper. The priors on trees and on lengthscales, and the
least size of a leaf, are the defaults of Gramacy's R package tgp. Those on the nugget, the variance
and the trend are ours. A round is one move of grow, prune, change or swap, and then a Metropolis
step in each leaf.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from abm_core.arrays import Floats, Integers

DEGREES, SCALE = 2.0, 0.02  # of the prior on a leaf's variance
TREND = 10.0  # the prior variance of the trend's coefficients
_LOG_NUGGETS = (math.log(1e-6), 0.0)
_CHANGE = 0.05
_REMEMBERED = 500  # likelihoods


class TreeLeaf(NamedTuple):
    """A GP: a squared lengthscale for each input, and its noise as a share of its variance."""

    scales: tuple[float, ...]
    nugget: float

    def kernel(self, first: Floats, second: Floats) -> Floats:
        """(n, m) the prior covariance without noise, in units of the leaf's variance."""
        roots = np.sqrt(self.scales)
        near = np.exp(-cdist(first / roots, second / roots, "sqeuclidean"))
        return np.asarray(near + TREND * (1 + (first - 0.5) @ (second - 0.5).T))

    def root(self, points: Floats) -> Floats | None:
        """The Cholesky factor of the covariance with its noise; None if rounding spoils it."""
        covariance = self.kernel(points, points)
        covariance.flat[:: len(points) + 1] += self.nugget
        root, failed = lapack.dpotrf(covariance, lower=1, clean=1)
        return None if failed else root

    def log_likelihood(self, points: Floats, values: Floats) -> float:
        """Of the values in it."""
        if (root := self.root(points)) is None:
            return -math.inf
        whitened, half = lapack.dtrtrs(root, values, lower=1)[0], (DEGREES + len(values)) / 2
        constant = math.lgamma(half) - math.lgamma(DEGREES / 2) + DEGREES / 2 * math.log(SCALE)
        constant -= len(values) / 2 * math.log(math.pi)
        return float(
            constant - np.log(root.diagonal()).sum() - half * np.log(SCALE + whitened @ whitened)
        )


class TreeSplit(NamedTuple):
    """Sends the points whose `column` is below `at` to the left."""

    column: int
    at: float
    left: "Tree"
    right: "Tree"


Tree = TreeLeaf | TreeSplit
Place = tuple[str, ...]  # the turns from the root to a node


def first_tree(dimension: int) -> Tree:
    """Where a chain starts."""
    return TreeLeaf((0.1,) * dimension, 0.01)


def tree_from(plain: Any) -> Tree:
    """Read a tree back from JSON, which writes each node as a list."""
    if len(plain) == len(TreeLeaf._fields):
        return TreeLeaf(tuple(plain[0]), plain[1])
    return TreeSplit(plain[0], plain[1], tree_from(plain[2]), tree_from(plain[3]))


def to_plain(tree: Tree) -> list[Any]:
    """Write a tree as lists."""
    if isinstance(tree, TreeLeaf):
        return [list(tree.scales), tree.nugget]
    return [tree.column, tree.at, to_plain(tree.left), to_plain(tree.right)]


def leaves_of(
    tree: Tree, points: Floats, rows: Integers | None = None, place: Place = ()
) -> Iterator[tuple[Place, TreeLeaf, Integers]]:
    """Each leaf from left to right, with the rows of some points that fall in it."""
    rows = np.arange(len(points)) if rows is None else rows
    if isinstance(tree, TreeLeaf):
        yield place, tree, rows
        return
    below = points[rows, tree.column] < tree.at
    yield from leaves_of(tree.left, points, rows[below], (*place, "left"))
    yield from leaves_of(tree.right, points, rows[~below], (*place, "right"))


class TreeChain:
    """Samples trees for standardised `values` (n,) at `points` (n, d).

    Args:
        prior_only: ignore the values, and allow empty leaves.
    """

    def __init__(self, points: Floats, values: Floats, *, prior_only: bool = False) -> None:
        self._points, self._values, self._prior_only = points, values, prior_only
        self._fewest = 0 if prior_only else max(10, points.shape[1] + 2)
        self._known: dict[tuple[TreeLeaf, bytes], float] = {}

    def log_posterior(self, tree: Tree) -> float:
        """The chances to split or not, times the leaves' likelihoods. A lone leaf may be small."""
        leaves = list(leaves_of(tree, self._points))
        if len(leaves) > 1 and min(len(rows) for _, _, rows in leaves) < self._fewest:
            return -math.inf
        prior = sum(
            math.log(chance if isinstance(node, TreeSplit) else 1 - chance)
            for place, node in _nodes(tree)
            for chance in [0.5 / (1 + len(place)) ** 2]
        )
        return prior + sum(self._log_likelihood(leaf, rows) for _, leaf, rows in leaves)

    def rounds(self, tree: Tree, rng: np.random.Generator) -> Iterator[Tree]:
        """Yield the tree after each round, for ever."""
        moves: tuple[Callable[..., tuple[Tree, float] | None], ...] = (
            self._grow,
            _prune,
            _change,
            _swap,
        )
        if self.log_posterior(tree) == -math.inf:  # it was grown on other points
            tree = first_tree(self._points.shape[1])
        while True:
            if (move := moves[rng.integers(len(moves))](tree, rng)) is not None:
                proposed, factor = move
                gain = self.log_posterior(proposed) - self.log_posterior(tree)
                tree = proposed if _accepts(gain + math.log(factor), rng) else tree
            for place, leaf, rows in list(leaves_of(tree, self._points)):
                tree = _with(tree, place, self._tuned(leaf, rows, rng))
            yield tree

    def _log_likelihood(self, leaf: TreeLeaf, rows: Integers) -> float:
        if self._prior_only:
            return 0.0
        if (key := (leaf, rows.tobytes())) not in self._known:
            if len(self._known) > _REMEMBERED:
                self._known.clear()
            self._known[key] = leaf.log_likelihood(self._points[rows], self._values[rows])
        return self._known[key]

    def _tuned(self, leaf: TreeLeaf, rows: Integers, rng: np.random.Generator) -> TreeLeaf:
        """A Metropolis step on the logarithm of one scale, or of the nugget."""
        values, which = [*leaf.scales, leaf.nugget], int(rng.integers(len(leaf.scales) + 1))
        before = values[which]
        values[which] *= math.exp(rng.standard_normal())
        if which < len(leaf.scales):
            gain = _log_scale_prior(values[which]) - _log_scale_prior(before)
        elif _LOG_NUGGETS[0] <= math.log(values[which]) <= _LOG_NUGGETS[1]:
            gain = 0.0
        else:
            return leaf
        proposed = TreeLeaf(tuple(values[:-1]), values[-1])
        gain += self._log_likelihood(proposed, rows) - self._log_likelihood(leaf, rows)
        return proposed if _accepts(gain, rng) else leaf

    def _grow(self, tree: Tree, rng: np.random.Generator) -> tuple[Tree, float]:
        leaves = [(place, node) for place, node in _nodes(tree) if isinstance(node, TreeLeaf)]
        (place, leaf), dimension = leaves[rng.integers(len(leaves))], self._points.shape[1]
        short = rng.random(dimension) < 0.5
        scales = np.where(short, rng.gamma(1, 1 / 20, dimension), rng.gamma(10, 1 / 10, dimension))
        new = TreeLeaf(tuple(scales.tolist()), math.exp(rng.uniform(*_LOG_NUGGETS)))
        children = (leaf, new) if rng.random() < 0.5 else (new, leaf)
        grown = _with(tree, place, TreeSplit(int(rng.integers(dimension)), rng.random(), *children))
        return grown, len(leaves) / len(_prunable(grown))


def _prune(tree: Tree, rng: np.random.Generator) -> tuple[Tree, float] | None:
    if not (prunable := _prunable(tree)):
        return None
    place, split = prunable[rng.integers(len(prunable))]
    leaves_after = len(_splits(tree))  # a tree has one leaf more than it has splits
    kept = split.left if rng.random() < 0.5 else split.right
    return _with(tree, place, kept), len(prunable) / leaves_after


def _change(tree: Tree, rng: np.random.Generator) -> tuple[Tree, float] | None:
    if not (splits := _splits(tree)):
        return None
    place, split = splits[rng.integers(len(splits))]
    at = split.at + _CHANGE * rng.standard_normal()
    return (_with(tree, place, split._replace(at=at)), 1.0) if 0 <= at <= 1 else None


def _swap(tree: Tree, rng: np.random.Generator) -> tuple[Tree, float] | None:
    if len(splits := _splits(tree)) < 2:
        return None
    place, child = splits[rng.integers(1, len(splits))]
    parent, side = dict(splits)[place[:-1]], place[-1]
    if child.column != parent.column:
        lowered = child._replace(column=parent.column, at=parent.at)
        raised = _with(parent._replace(column=child.column, at=child.at), (side,), lowered)
    else:  # a plain swap would leave an empty leaf, so they rotate as in a search tree
        other = "right" if side == "left" else "left"
        raised = _with(child, (other,), _with(parent, (side,), getattr(child, other)))
    return _with(tree, place[:-1], raised), 1.0


def _accepts(log_ratio: float, rng: np.random.Generator) -> bool:
    return -rng.standard_exponential() < log_ratio


def _log_scale_prior(scale: float) -> float:
    """Of the logarithm of an even mixture of Gamma(1, rate 20) and Gamma(10, rate 10)."""
    short = math.log(20 * scale) - 20 * scale
    long = 10 * math.log(10 * scale) - 10 * scale - math.lgamma(10)
    return max(short, long) + math.log1p(math.exp(-abs(short - long)))


def _nodes(tree: Tree, place: Place = ()) -> Iterator[tuple[Place, Tree]]:
    yield place, tree
    if isinstance(tree, TreeSplit):
        yield from _nodes(tree.left, (*place, "left"))
        yield from _nodes(tree.right, (*place, "right"))


def _splits(tree: Tree) -> list[tuple[Place, TreeSplit]]:
    return [(place, node) for place, node in _nodes(tree) if isinstance(node, TreeSplit)]


def _prunable(tree: Tree) -> list[tuple[Place, TreeSplit]]:
    return [
        (place, split)
        for place, split in _splits(tree)
        if isinstance(split.left, TreeLeaf) and isinstance(split.right, TreeLeaf)
    ]


def _with(tree: Tree, place: Place, node: Tree) -> Tree:
    """A copy of a tree with one node replaced."""
    if not place:
        return node
    assert isinstance(tree, TreeSplit)
    if place[0] == "left":
        return tree._replace(left=_with(tree.left, place[1:], node))
    return tree._replace(right=_with(tree.right, place[1:], node))
