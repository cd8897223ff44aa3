"""Why a point was chosen, in terms that plots can draw without knowing the method."""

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
class Criterion:
    """An acquisition function. It is either a gain, best where high, or a hoped-for fitness."""

    label: str
    at: Callable[[Floats], Floats]
    is_gain: bool = True


@dataclass(frozen=True)
class Explanation:
    """Whatever a method has to show. Functions take points on the unit cube."""

    believe: Callable[[Floats], Belief] | None = None
    scale: str = ""  # what `Belief.deviation` is a deviation of
    criterion: Criterion | None = None
    # Each weighted residual, averaged over groups; a `Belief` whose arrays are (n, m).
    believe_residuals: Callable[[Floats], Belief] | None = None
