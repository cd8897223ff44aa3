"""Why a point was chosen, in terms that plots can draw without knowing the method."""

from collections.abc import Callable
from dataclasses import dataclass

from abm_core.arrays import Floats
from calibration.emulators.belief import Belief
from calibration.emulators.polytope import Polytope
from calibration.emulators.treed import TreeCut


@dataclass(frozen=True)
class AcquisitionFunction:
    """What ranks the candidates: either a gain, best where high, or a hoped-for fitness.

    `otherwise` ranks those that have no gain, and is drawn if hardly any has.
    """

    label: str
    at: Callable[[Floats], Floats]
    is_gain: bool = True
    otherwise: "AcquisitionFunction | None" = None


Criterion = AcquisitionFunction  # its earlier name, which a user's `Method.explain` may use


@dataclass(frozen=True)
class Region:
    """The corners, each (d,), of the box to which the next point was confined."""

    low: Floats
    high: Floats


@dataclass(frozen=True)
class Simplex:
    """A simplex's corners, and the one that the next point may replace, as rows of the evidence."""

    corners: list[int]
    moved: int | None


@dataclass(frozen=True)
class Embedding:
    """A search in k coordinates of its own, on a unit cube that `polytope` lifts to the box.

    Attributes:
        rows: the evaluations that were made in this embedding.
        points: (len(rows), k) their coordinates.
        next: (k,) the coordinates of the point that was chosen.
        clips: whether points outside the polytope are clipped to the box, or never tried.
        explanation: what was believed, as functions of the coordinates.
    """

    rows: range
    points: Floats
    next: Floats
    polytope: Polytope
    clips: bool
    explanation: "Explanation"


@dataclass(frozen=True)
class Explanation:
    """Whatever a method has to show. Functions take points on the unit cube."""

    believe: Callable[[Floats], Belief] | None = None
    scale: str = ""  # what `Belief.deviation` is a deviation of
    criterion: AcquisitionFunction | None = None
    # Each weighted residual, averaged over groups; a `Belief` whose arrays are (n, m).
    believe_residuals: Callable[[Floats], Belief] | None = None
    # From points and their fitness: the errors on the emulator's scale, and their covariance.
    errors: Callable[[Floats, Floats], tuple[Floats, Floats]] | None = None
    region: Region | None = None
    simplex: Simplex | None = None
    embedding: Embedding | None = None
    caption: str = ""  # one sentence on what the method is doing at this step
    # A belief that is sharper round the best points, if `believe` is not; it finds the best.
    believe_near_best: Callable[[Floats], Belief] | None = None
    cuts: tuple[TreeCut, ...] = ()  # where a treed GP parts the box
