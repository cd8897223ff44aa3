"""What an emulator believes, in terms that need no knowledge of how it was fitted."""

from collections.abc import Callable
from dataclasses import dataclass

from abm_core.arrays import Floats

BAND = 1.959964  # standard deviations either side that hold 95%


@dataclass(frozen=True)
class Belief:
    """An emulator's fitness at some points: its centre and 95% band, in the fitness's units.

    `deviation` is the standard deviation on the scale on which the emulator works.
    """

    centre: Floats
    low: Floats
    high: Floats
    deviation: Floats


@dataclass(frozen=True)
class FittedEmulator:
    """The emulator that steered a run, given all its evaluations. Points are on the unit cube.

    Attributes:
        points: (n, d) where the run has simulated.
        low, high: (d,) the corners of the box within which it is believed.
        believe: from points to its belief there.
        errors: from points and their simulated fitness to its errors, on its own scale, and
            their covariance. None if only its bands are known.
        believe_near_best: as `believe`, if it has a sharper belief round the best points.
    """

    points: Floats
    low: Floats
    high: Floats
    believe: Callable[[Floats], Belief]
    errors: Callable[[Floats, Floats], tuple[Floats, Floats]] | None
    believe_near_best: Callable[[Floats], Belief] | None = None
