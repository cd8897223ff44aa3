"""The random rules that every market shares: steps, samples and changes of partner."""

import math

from abm_core.models.caiani.state import Numbers, Random, Rules, stage


@stage
def stepped(rules: Rules, value: float, up: bool, rng: Random) -> float:
    """Raise or cut a wage, a mark-up or a rate by a folded normal share."""
    step = abs(rules.sigma_fn * rng.standard_normal())
    return value * (1 + (step if up else -step))


@stage
def rounded(value: float) -> float:
    """To the nearest whole number, halves up."""
    return floored(value + 0.5)


@stage
def floored(value: float) -> float:
    """Rounded down, as a float that is at least 0."""
    return float(math.floor(min(value, 1e15))) if value > 0 else 0.0


@stage
def below(count: int, rng: Random) -> int:
    """A random number from 0 to `count` - 1."""
    return int(rng.random() * count)


@stage
def drawn(numbers: Numbers, place: int, count: int, rng: Random) -> int:
    """Swap a random one of `numbers[place:count]` into `place`, and return it.

    For places 0, 1, 2 and so on, that samples without replacement.
    """
    other = place + below(count - place, rng)
    number = numbers[other]
    numbers[other], numbers[place] = numbers[place], number
    return int(number)


@stage
def best_rank(count: int, sample: int, rng: Random) -> int:
    """The least of a sample from 0 to `count` - 1, without replacement.

    Floyd's way of sampling replaces a repeated draw by a larger number, so the least of his
    sample is the least of his draws, and repeats need not be looked for.
    """
    least = count - 1
    for size in range(max(count - sample, 0) + 1, count + 1):
        least = min(least, below(size, rng))
    return least


@stage
def chance_of_moving(lower: float, higher: float, loyalty: float) -> float:
    """To the better of two prices or rates. It is a half when their relative gap is `loyalty`."""
    return 1 - math.exp((lower - higher) * math.log(2) / (lower * loyalty))
