"""The pictures of one point of a problem, for a report."""

from abm_core import InputError
from abm_core.arrays import Floats
from calibration.plots.mechanism import mechanism_figure
from calibration.problem import Problem
from calibration.study.card import Picture
from calibration.study.target_pictures import target_pictures


def point_pictures(problem: Problem, point: Floats, noun: str) -> list[Picture]:
    """Draw a point against the target, and the agents behind it."""
    if problem.model.unavailable:
        return []
    row = problem.complete(point)[0]
    try:
        first, *others = target_pictures(problem, row)
    except InputError:
        return []  # the simulation failed, and the cards say why
    agents = agents_picture(problem, row)
    simulated = Picture(first.figure, f"Simulated at {noun}. {first.caption}")
    return [simulated, *([agents] if agents else []), *others]


def agents_picture(problem: Problem, row: Floats) -> Picture | None:
    """The first repetition at a row of every parameter. None if the model shows no agents."""
    seed, length = problem.experiment.seeds[0], problem.length
    if (mechanism := problem.model.mechanism(row, seed, length, problem.burn_in)) is None:
        return None
    part = f"the first {mechanism.steps:,} steps of " * (length > mechanism.steps)
    return Picture(mechanism_figure(mechanism), f"{mechanism.reading} This is {part}run 1.".strip())
