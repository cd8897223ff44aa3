"""Simulations against the target, drawn and captioned as suits the target's shape."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.statistics import FILTERS, is_own
from calibration.objectives.msm import MSM
from calibration.plots.numbers import numbers_figure
from calibration.plots.paths import paths_figure
from calibration.plots.samples import sample_figure
from calibration.plots.series import gaps_figure, shape_figure, units_figure
from calibration.plots.together import together_figure
from calibration.problem import Problem
from calibration.problem.path_fit import path_scorer
from calibration.study.card import Picture

_MOST_UNITS, _MOST_PARTNERS, _MOST_NUMBERS = 6, 3, 12


def target_pictures(
    problem: Problem, row: Floats, output: int = 0, *, brief: bool = False
) -> list[Picture]:
    """Draw the simulations at a row of every parameter. The main picture comes first.

    Args:
        output: its place among the fitted ones, if the pictures show one at a time.
        brief: draw only the main picture, for a narrow column.

    Raises:
        InputError: if the row is ruled out, or a failed simulation leaves nothing to draw.
    """
    if not problem.model.feasible(row[None])[0]:
        raise InputError("The model's constraint rules out this setting, so it is not simulated.")
    pictures = _BY_SHAPE[problem.shape].draw(problem, row, output, brief)
    return [next(pictures)] if brief else list(pictures)


def shows_one_output(problem: Problem) -> bool:
    """Whether the pictures show one of several outputs, so that the user must choose it."""
    return len(problem.outputs) > 1 and not _BY_SHAPE[problem.shape].every_output


def output_labels(problem: Problem) -> dict[str, str]:
    """What a chart calls each fitted output, by its name."""
    outputs = (problem.model.outputs[index] for index in problem.experiment.outputs)
    return {output.name: output.meaning or output.name for output in outputs}


def _series(problem: Problem, row: Floats, output: int, brief: bool) -> Iterator[Picture]:
    setup, objective = problem.experiment, problem.objective
    target, simulated = _units(problem, row)
    label, said = list(output_labels(problem).values())[output], ""
    if isinstance(objective, MSM) and objective.filter != "none":
        filtered = objective.statistics(setup, ["mean"]).filtered
        target, simulated = list(map(filtered, target)), list(map(filtered, simulated))
        label, said = f"{label}, filtered", f" Both are filtered: {FILTERS[objective.filter]}."
    ours, theirs = ([unit[:, output] for unit in units] for units in (target, simulated))
    shown = 1
    if (count := len(setup.sizes)) > 1:
        shown = min(count, _MOST_UNITS)
        said += f" Each line is a unit: {shown} of {count:,} are drawn."
    across = "observation" if setup.keeps_times else "step"
    figure = units_figure(ours[:shown], theirs[:shown], label, 235 if brief else 280, across)
    yield Picture(figure, f"A good fit shares the target's character, not its every turn.{said}")
    yield Picture(shape_figure(ours, theirs, label, 250), _shape_caption(problem))
    yield from _together(problem, target, simulated, output, ordered=True)


def _path(problem: Problem, row: Floats, output: int, brief: bool) -> Iterator[Picture]:
    fit = path_scorer(problem).fit_at(row)
    figure = paths_figure(fit, list(output_labels(problem).values()), 280 if brief else 380)
    band = "the observations' errors" if fit.spread is None else "the runs' spread and the errors"
    said = " Joined dots are one unit." if fit.observed.units.any() else ""
    yield Picture(
        figure,
        f"Timing counts: in a good fit about 19 in 20 dots lie in the band, which is {band}.{said}",
    )


def _sample(problem: Problem, row: Floats, output: int, brief: bool) -> Iterator[Picture]:
    target, simulated = _units(problem, row)
    ours, theirs = ([unit[:, output] for unit in units] for units in (target, simulated))
    label = list(output_labels(problem).values())[output]
    figure = sample_figure(ours, theirs, label, 235 if brief else 330, tail=not brief)
    each = "unit" if len(problem.experiment.sizes) > 1 else "run"
    tail = "" if brief else f" The tail shows how rare large values are: a line for each {each}."
    yield Picture(
        figure, f"Order plays no part. In a good fit the quantiles lie on the line.{tail}"
    )
    yield from _together(problem, target, simulated, output, ordered=False)


def _numbers(problem: Problem, row: Floats, output: int, brief: bool) -> Iterator[Picture]:
    scorer = problem.moment_scorer()
    measured, failures = scorer.measure(row[None], problem.experiment.seeds)
    if failures:
        raise InputError(f"This simulation failed: {failures[0].rstrip('.')}.")
    words = "In a good fit the mean of the runs lies in each number's band."
    if np.isnan(scorer.stated_errors).any():
        words += " Where no error is given, the band comes from the model."
    if len(scorer.labels) > (_MOST_PARTNERS if brief else _MOST_NUMBERS):
        yield Picture(gaps_figure(scorer.table(row)), words)
        return
    target, errors = scorer.target.mean(axis=0), np.sqrt(np.diag(scorer.covariance))
    height = 260 if brief else 330
    yield Picture(numbers_figure(scorer.labels, target, errors, measured[0], height), words)


def _units(problem: Problem, row: Floats) -> tuple[list[Floats], list[Floats]]:
    """The target's and the simulations' (rows, outputs): repetitions, or a panel's units."""
    setup = problem.experiment
    target = [series for unit in setup.units for series in unit]
    if len(setup.sizes) > 1:
        return target, np.split(setup.imitate(row, setup.seeds[0]), np.cumsum(setup.sizes)[:-1])
    if setup.keeps_times:
        return target, [setup.imitate(row, seed) for seed in setup.seeds]
    simulation = problem.model.simulate(row[None], setup.seeds, setup.length, setup.burn_in)
    return target, list(simulation.series[0][..., list(setup.outputs)])


def _together(
    problem: Problem, target: list[Floats], simulated: list[Floats], output: int, *, ordered: bool
) -> Iterator[Picture]:
    others = [place for place in range(len(problem.outputs)) if place != output]
    if not others:
        return
    places = [output, *others[:_MOST_PARTNERS]]
    ours, theirs = ([unit[:, places] for unit in units] for units in (target, simulated))
    figure = together_figure(ours, theirs, [problem.outputs[p] for p in places], ordered=ordered)
    peak = ", and a peak away from 0 means that one leads the other" if ordered else ""
    yield Picture(figure, f"How the outputs move together: a tilted cloud is a correlation{peak}.")


def _shape_caption(problem: Problem) -> str:
    """Name fat tails and the memory of large moves only if some moment measures them."""
    moments = problem.objective.moments if isinstance(problem.objective, MSM) else ()
    kinds = " ".join(name.rpartition(":")[2] for name in moments if not is_own(name))
    left = "The left panel shows how often each value occurs"
    if re.search("kurtosis|hill", kinds):
        left = "Wide flanks on the left are fat tails"
    right = "the others show how long a value's influence lasts"
    if re.search("acf_(abs|sq)", kinds):
        right = "a curve that stays above 0 on the right is a memory of large moves"
    return f"{left}; {right}."


class _Drawing(NamedTuple):
    draw: Callable[[Problem, Floats, int, bool], Iterator[Picture]]
    every_output: bool


_BY_SHAPE = {
    "series": _Drawing(_series, every_output=False),
    "path": _Drawing(_path, every_output=True),
    "sample": _Drawing(_sample, every_output=False),
    "numbers": _Drawing(_numbers, every_output=True),
}
