"""The ways into a surface: whole, or coarse first."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.errors import FitscapeWarning, known_name, whole_number
from abm_core.limits import MAX_GP_BUDGET, MAX_GRID_POINTS
from abm_core.parameters import Value
from calibration.problem import Problem, checked_problem
from calibration.settings import names_in
from calibration.surfaces.emulated import emulating
from calibration.surfaces.grid import Surface, emptied, fill, grid_axes
from calibration.surfaces.refitted import refitting

OTHERS = ("held", "refit")
USUAL_POINTS, USUAL_REFITTED = 65, 25


def surface(
    problem: Problem,
    points: int | None = None,
    *,
    over: str | Sequence[str] | None = None,
    others: str = "held",
    through: Mapping[str, Value] | ArrayLike | None = None,
    emulate: int = 0,
    progress: bool = False,
) -> Surface:
    """Evaluate a problem on a grid over the bounds of one or two parameters.

    Args:
        problem: what to map.
        points: on each axis, both ends included; by default 65, or 25 if the others are refitted.
            A choice has one for each of its values, and so has a whole number, unless it has more
            than both 32 and `points`.
        over: the one or two free parameters that vary; by default all that are free.
        others: "held" keeps the other free parameters still, which gives a slice. "refit" finds
            their best values in each cell, which gives a profile.
        through: where they are held: some values by name, such as `run.best`, or a point (d,).
            By default at the problem's own values.
        emulate: with "refit", simulate only so many points, and take the surface from an emulator.
        progress: show a bar on standard error.

    Returns:
        A `Surface` with `values` of one axis for each parameter.

    Warns:
        FitscapeWarning: if the refits are found to miss better valleys.

    Raises:
        InputError: if more than two parameters vary, a name is unknown, `points` is out of range,
            or every simulation fails.

    Example:
        >>> from fitscape import Problem, surface
        >>> problem = Problem("ar1", fixed={"alpha": 0.75}, length=200)
        >>> surface(problem, points=9).minimum.tolist()
        [0.75]
        >>> market = Problem("franke-westerhoff", "alpha_0,sigma_f,sigma_c", length=200)
        >>> surface(market, 5, over="alpha_0", others="refit").points.shape
        (5, 3)
    """
    names = checked_problem(problem).free if over is None else names_in("over", over)
    if points is None:
        refits = others == "refit" and len(names) < problem.dimension
        points = USUAL_REFITTED if refits else USUAL_POINTS
    stages = refine(problem, names, points, _point(problem, through), None, others, emulate)
    layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=1000, disable=not progress, leave=False, bar_format=layout) as bar:
        for stage in stages:
            bar.update(round(1000 * stage.progress) - bar.n)
    stage.check()
    if stage.warning:
        warnings.warn(stage.warning, FitscapeWarning, stacklevel=2)
    return stage


def refine(
    problem: Problem,
    names: Sequence[str],
    points: int,
    through: Floats | None = None,
    window: Mapping[str, tuple[float, float]] | None = None,
    others: str = "held",
    emulate: int = 0,
) -> Iterator[Surface]:
    """Yield the finest complete grid after each batch. It is empty until the coarsest is done.

    `window` replaces some bounds. The rest are as for `surface`.
    """
    if not 1 <= len(names) <= 2:
        advice = ": choose them with `over`" * (len(names) > 2)
        raise InputError(f"A surface needs one or two free parameters, not {len(names)}{advice}.")
    if len({known_name("free parameter", name, problem.free) for name in names}) < len(names):
        raise InputError(f"Both axes are {names[0]}: choose two different parameters.")
    refits = known_name("treatment of the others", others, OTHERS) == "refit"
    refits &= len(names) < problem.dimension
    if (emulate := whole_number("emulate", emulate, 0, MAX_GP_BUDGET)) and not refits:
        raise InputError("Only a surface with other free parameters refitted can be emulated.")
    most = MAX_GRID_POINTS if len(names) == 1 else math.isqrt(MAX_GRID_POINTS)
    most = min(most, 10 * MAX_GRID_POINTS // problem.repetitions)
    points = whole_number("the number of points on an axis", points, 2, most)
    window = {name: ends for name, ends in (window or {}).items() if name in names}
    zoomed = problem.part(problem.free, problem.held, window) if window else problem
    axes = grid_axes(zoomed.space, [problem.free.index(name) for name in names], points)
    held = problem.held if through is None else np.array(through, dtype=float)
    full = emptied(Surface(problem, tuple(names), axes, np.empty(0), None, held))
    if not refits:
        return fill(full)
    return emulating(full, zoomed, emulate) if emulate else refitting(full, zoomed)


def _point(problem: Problem, through: Mapping[str, Value] | ArrayLike | None) -> Floats | None:
    if isinstance(through, Mapping):
        given = {known_name("free parameter", name, problem.free): x for name, x in through.items()}
        pairs = zip(problem.parameters, problem.held, strict=True)
        return np.array([p.number(given[p.name]) if p.name in given else x for p, x in pairs])
    if through is None:
        return None
    if len(rows := problem.complete(through)) != 1:
        raise InputError("A surface passes through one point: give a value for each parameter.")
    return np.array([rows[0, problem.model.names.index(name)] for name in problem.free])
