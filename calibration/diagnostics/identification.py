"""Identification: can the data tell one setting of the parameters from another?"""

import numpy as np

from abm_core.arrays import Floats
from calibration.diagnostics.descent import descend, step_cost, usual_steps
from calibration.diagnostics.plots import informs_figure, profiles_figure
from calibration.diagnostics.ridges import Ridges, in_natural_units, in_words, listed
from calibration.diagnostics.subject import Progress, Subject
from calibration.study.card import Card, Picture, Status

_MOST_WORDED = 4
_MOST_MOMENTS_DRAWN = 40


def check_identification(subject: Subject) -> Progress:
    """Find flat directions, profile each parameter, and show which moment informs which."""
    problem, linear, points = subject.problem, subject.linear, subject.effort.points
    dimension = problem.dimension
    side = int(np.clip(points // (2 * dimension), 5, 41 if dimension == 1 else 15))
    axes = np.sort(
        np.vstack([np.linspace(0, 1, side)[:, None] * np.ones(dimension), subject.unit]), 0
    ).T
    steps = min(usual_steps(problem), 2 * points // (axes.size * step_cost(problem)))
    steps = steps if steps >= usual_steps(problem) // 2 and dimension > 1 else 0
    held, refitted = np.empty(axes.shape), np.empty(axes.shape)
    for column, axis in enumerate(axes):
        others = np.arange(dimension) != column
        starts = np.where(others, subject.unit, axis[:, None])
        stages = descend(problem, starts, steps, np.tile(others, (len(axis), 1)))
        held[column] = refitted[column] = next(stages)[1]
        for _, refitted[column] in stages:
            yield column / dimension
        yield (column + 1) / dimension
    figure = profiles_figure(problem, subject.point, axes, held, refitted if steps else None)
    caption = "Fitness along each parameter: a sharp valley is a parameter that the data pin down."
    if steps:
        caption += " If it flattens once the others are refitted, they can stand in for it."
    elif dimension > 1:
        caption += " The others are held, as refitting them would cost too much at this effort."
    pictures = [Picture(figure, caption)]
    if len(linear.labels) <= _MOST_MOMENTS_DRAWN:
        slopes = linear.jacobian * linear.to_errors[:, None]
        caption = (
            "Each column shows which moments answer to a parameter, as shares of its whole "
            "effect. Two parameters with the same pattern are hard to tell apart."
        )
        pictures.append(Picture(informs_figure(problem, linear.labels, slopes), caption))
    yield _card(subject, held, tuple(pictures))


def _card(subject: Subject, held: Floats, pictures: tuple[Picture, ...]) -> Card:
    problem, ridges = subject.problem, Ridges.of(subject.linear)
    spans, moments = np.ptp(problem.bounds, axis=1), len(subject.linear.labels)
    flat, weak = (
        in_natural_units(each, spans, problem.free) for each in (ridges.flat, ridges.weak)
    )
    values = {**problem.fixed, **dict(zip(problem.free, subject.point.tolist(), strict=True))}
    idle = [name for name, row in zip(problem.free, held, strict=True) if np.ptp(row) == 0]
    sentences = []
    if idle:
        sentences.append(f"Anywhere within the bounds, {listed(idle)} changed nothing here.")
    joint = [each for each in flat if not {n for n, w in each.items() if w} <= set(idle)]
    if len(joint) > _MOST_WORDED:
        pinned = problem.dimension - len(flat)
        sentences.append(
            f"The {moments} moments pin down at most {pinned} combinations of the "
            f"{problem.dimension} parameters, which leaves {len(flat)} directions flat."
        )
    elif joint:
        words = "; ".join(in_words(each, values) for each in joint)
        count = "One direction is" if len(joint) == 1 else f"{len(joint)} directions are"
        sentences.append(f"{count} exactly flat: {words}.")
    if weak:
        words = "; ".join(in_words(each, values) for each in weak[:_MOST_WORDED])
        sentences.append(
            f"Too faint for this much data: {words.replace('no effect', 'little effect')}."
        )
    status: Status = "fail" if flat else "caution" if weak else "pass"
    advice = {
        "fail": "No amount of data on these moments will help. Fix one parameter of each flat "
        "direction at a value that you can defend, and calibrate the rest.",
        "caution": "Use a longer series, add moments that answer to these, or fix them.",
        "pass": "This holds nearby. A distant setting may fit as well: look at the Surface.",
    }[status]
    verdict = (
        " ".join(sentences) or f"No direction is flat: near {subject.noun}, every change shows."
    )
    facts = {"flat_directions": flat, "weak_directions": weak, "no_effect": idle}
    question = "Can the data tell the parameters apart?"
    return Card("Identification", question, status, verdict, advice, pictures, None, facts)
