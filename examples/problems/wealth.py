"""Wealth among 1,000 households, who meet in pairs and split at random what they do not save."""

import numpy as np

PARAMETERS = {"saving": (0.0, 0.9, 0.3, "share of wealth kept out of each exchange")}
SHAPE = "sample"
LENGTH = 1000


def simulate(saving, length, seed):
    rng, wealth, pairs = np.random.default_rng(seed), np.ones(length), length // 2
    for _ in range(60):
        first, second = rng.permutation(length)[: 2 * pairs].reshape(2, pairs)
        stake = (1 - saving) * (wealth[first] + wealth[second])
        won = rng.random(pairs) * stake
        wealth[first] = saving * wealth[first] + won
        wealth[second] = saving * wealth[second] + stake - won
    return {"wealth": wealth}
