"""How the search spends its simulations."""

import math
from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats, Integers
from calibration.settings import Configurable, setting

_MOST_ROUNDS = 20  # once rounds are at their largest


@dataclass(frozen=True, kw_only=True)
class BoostedTrees(Configurable):
    name = "boosted-trees"
    title = "Boosted trees"
    credit = "Lamperti, Roventini and Sani (2017)."
    summary = (
        "Each round fits boosted trees to the points so far, and simulates more points where "
        "they predict that the criterion holds."
    )

    labels: str = setting(
        "binary",
        "Labels",
        "Real-valued labels also tell the trees by how much a point passed or missed.",
        choices={"binary": "Binary: met or not", "real": "Real-valued: by how much"},
    )
    choose: str = setting(
        "positives",
        "Simulate next",
        "With too few predicted positives, the least certain points make up a round.",
        choices={"positives": "Predicted positives", "uncertain": "The least certain points"},
    )
    test: float = setting(
        1.0,
        "Test points for each chosen one",
        "Fresh random points that score the trees. Nothing learns from them.",
        limits=(0, 4),
    )
    baseline: bool = setting(
        True,
        "Compare with random sampling",
        "Fits the same trees to as many random points, which must be simulated too.",
    )
    pool: int = setting(
        10_000,
        "Pool",
        "The points that the trees label in place of the model.",
        limits=(1_000, 100_000),
    )

    def tests(self, chosen: int) -> int:
        """How many test points go with so many chosen ones."""
        return math.ceil(self.test * chosen)

    def next_points(self, chances: Floats, count: int) -> Integers:
        """Pick rows of a random pool by their probabilities."""
        # A label's entropy is greatest where its probability is nearest to a half.
        doubt = np.abs(chances - 0.5)
        if self.choose == "positives":
            doubt[chances >= 0.5] = -1
        return np.argsort(doubt, kind="stable")[:count]


def round_size(spent: int, budget: int) -> int:
    """A tenth of the budget at first; then log(budget), or more once so few would teach little."""
    if not spent:
        return min(budget // 2, max(32, min(budget // 10, 128)))
    size = max(math.ceil(math.log(budget)), min(spent // 5, budget // _MOST_ROUNDS, 500))
    return min(size, budget - spent)
