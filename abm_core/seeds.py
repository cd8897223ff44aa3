"""Independent random streams from one user's seed."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """What a stream is for. Saved runs depend on these numbers: add, never renumber."""

    REPETITIONS = 0
    TARGET = 1
    BOOTSTRAP = 2
    DESIGN = 3
    PROPOSAL = 4
    BELIEF = 10
    EMBEDDING = 11
    RESTART = 12
    POSTERIOR = 20
    PREDICTIVE = 21
    CHECKS = 22
    REGIONS = 23
    SURROGATE = 24
    STUDY = 30
    UNITS = 31
    SPREAD = 32
    FRESH = 40
    COVERAGE = 41
    WHAT_IF = 57
    EQUIVALENCE = 58


def generator(seed: int, stream: Stream, index: int = 0) -> np.random.Generator:
    """Return the generator for the `index`-th use of a stream."""
    return np.random.default_rng([seed, int(stream), index])


def simulation_seeds(seed: int, count: int, stream: Stream = Stream.REPETITIONS) -> list[int]:
    """Return seeds that fit any language's signed 32-bit integer. More extends fewer."""
    words = np.random.SeedSequence([seed, int(stream)]).generate_state(count)
    return [int(word) >> 1 for word in words]
