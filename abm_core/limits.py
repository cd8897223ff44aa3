"""The largest sizes that Fitscape accepts. Anything larger is refused before work starts."""

from abm_core.errors import InputError, whole_number

MAX_LENGTH = 1_000_000
MAX_REPETITIONS = 1_000
MAX_STEPS_PER_POINT = 10_000_000
MAX_LAG = 250
MAX_SEED = 2**32 - 1
MAX_GRID_POINTS = 4_000_000
MAX_BUDGET = 100_000
MAX_STUDY_BUDGET = 2_000_000
MAX_GP_BUDGET = 1_000
MAX_BATCH = 1_000
MAX_RUNS = 1_000
MAX_COMPARED_EVALUATIONS = 2_000_000


def checked_sizes(length: object, repetitions: object, burn_in: object) -> tuple[int, int, int]:
    """Return length, repetitions and burn-in as integers within the limits."""
    steps = whole_number("the length", length, 1, MAX_LENGTH)
    runs = whole_number("the number of repetitions", repetitions, 1, MAX_REPETITIONS)
    dropped = whole_number("the burn-in", burn_in, 0, MAX_LENGTH)
    if (steps + dropped) * runs > MAX_STEPS_PER_POINT:
        raise InputError(
            f"{runs:,} repetitions of {steps + dropped:,} steps are past the limit of "
            f"{MAX_STEPS_PER_POINT:,} steps a point: lower the length or the repetitions."
        )
    return steps, runs, dropped


def checked_seed(seed: object) -> int:
    """Return the seed as an integer within the limits."""
    return whole_number("the seed", seed, 0, MAX_SEED)
