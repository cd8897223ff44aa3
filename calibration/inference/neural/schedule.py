"""How much work a budget buys, and how it is cut into rounds."""

import math

TRAINING_ROUNDS = 20
_SIMULATING_ROUNDS = 50
_LARGEST_BATCH = 128


def round_size(budget: int, most: int) -> int:
    """The simulations of one round, of which `most` fit in memory."""
    return max(1, min(most, max(20, math.ceil(budget / _SIMULATING_ROUNDS))))


def batch_and_steps(examples: int) -> tuple[int, int]:
    """The examples in a step of training, and the steps: 20 passes over a few, and 10 over many."""
    size = min(_LARGEST_BATCH, max(32, examples // 40))
    passes = min(20, max(10, 5 + 160_000 / examples))
    return size, max(2 * TRAINING_ROUNDS, int(passes * examples / size))
