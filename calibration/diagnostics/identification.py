"""Identification: can the data tell one setting of the parameters from another?"""

import numpy as np

from abm_core.arrays import Floats
from calibration.diagnostics import words
from calibration.diagnostics.plots import informs_figure, profiles_figure
from calibration.diagnostics.ridges import Ridges, in_natural_units, in_words, listed
from calibration.diagnostics.subject import Progress, Subject
from calibration.problem.descent import descend, step_cost, usual_steps
from calibration.problem.edges import made_feasible
from calibration.study.card import Card, Picture, Status

_MOST_WORDED = 4
_CLEAR_RIDGE = 1.4  # between two valleys; the root of a rise of twice the critical value
_NEARLY_ALL = 0.9  # of a range
_MOST_MOMENTS_DRAWN = 40


def check_identification(subject: Subject) -> Progress:
    """Find flat directions, profile each parameter, and show which moment informs which."""
    yield from (0.5 * share for share in subject.preparing(profiles=True))
    problem, linear, points = subject.problem, subject.linear, subject.effort.points
    dimension = problem.dimension
    side = int(np.clip(points // (2 * dimension), 5, 41 if dimension == 1 else 15))
    axes = [
        np.union1d(problem.space.axis(column, side), subject.point[column])
        for column in range(dimension)
    ]
    size = max(dimension * (side + 1), sum(map(len, axes)))
    steps = min(usual_steps(problem), 2 * points // (size * step_cost(problem)))
    steps = steps if steps >= usual_steps(problem) // 2 and dimension > 1 else 0
    traced = {column: subject.sets.nodes(column) for column in range(dimension)}
    traced = traced if problem.objective.has_residuals else {}  # they are of another objective
    held, refitted = [], []
    for column, axis in enumerate(axes):
        if nodes := traced.get(column):  # as the intervals came from, so that the two agree
            along = problem.from_unit([node.unit for node in nodes])[:, column]
            axes[column] = axis = np.union1d(along, subject.point[column])
        others = np.tile(np.arange(dimension) != column, (len(axis), 1))
        line = np.where(others, subject.point, axis[:, None])
        # Not by way of the unit cube, whose rounding would give a chaotic model another run.
        held.append(problem.evaluate(line).values)
        lowest = held[-1].copy()
        if steps and not nodes:
            starts = made_feasible(problem, np.clip(problem.to_unit(line), 0, 1), others)
            for _, values in descend(problem, starts, steps, others):
                lowest = np.fmin(held[-1], values)
                yield (1 + column / dimension) / 2
        if nodes:
            np.fmin.at(lowest, np.searchsorted(axis, along), [node.value for node in nodes])
        refitted.append(lowest)
        yield (1 + (column + 1) / dimension) / 2
    refits = dimension > 1 and (steps > 0 or all(map(traced.get, range(dimension))))
    figure = profiles_figure(problem, subject.point, axes, held, refitted if refits else None)
    caption = "Fitness along each parameter: a sharp valley is a parameter that the data pin down."
    if refits:
        caption += " If it flattens once the others are refitted, they can stand in for it."
    elif dimension > 1:
        caption += " The others are held, as refitting them would cost too much at this effort."
    pictures = [Picture(figure, caption)]
    if len(linear.labels) <= _MOST_MOMENTS_DRAWN and linear.sloped.any():
        slopes = (linear.jacobian * linear.to_errors[:, None])[:, linear.sloped]
        caption = (
            f"Each column shows which {words.gap_noun(problem)}s answer to a parameter, as shares "
            "of its whole effect."
        )
        if linear.sloped.sum() > 1:
            caption += " Two parameters with the same pattern are hard to tell apart."
        names = np.array(problem.free)[linear.sloped].tolist()
        pictures.append(Picture(informs_figure(names, linear.labels, slopes), caption))
    yield words.doubting_two_groups(subject, _card(subject, held, tuple(pictures)))


def _card(subject: Subject, held: list[Floats], pictures: tuple[Picture, ...]) -> Card:
    problem, linear, ridges = subject.problem, subject.linear, Ridges.of(subject.linear)
    widths, noun = problem.space.widths(subject.point), words.gap_noun(problem)
    flat, weak = (
        in_natural_units(each, widths, problem.free) for each in (ridges.flat, ridges.weak)
    )
    row = problem.complete(subject.point[None])[0]
    values = dict(zip(problem.model.names, row.tolist(), strict=True))
    idle = [name for name, line in zip(problem.free, held, strict=True) if np.ptp(line) == 0]
    # On a rough surface a real effect can hide in the noise, so there it is only called faint.
    lost = np.array(problem.free)[linear.averages_out & (not linear.rough)].tolist()
    sentences = []
    if idle:
        sentences.append(f"Anywhere within the bounds, {listed(idle)} changed nothing here.")
    if lost:
        sentences.append(
            f"Not identified, as single runs change and the {noun}s on average do not: "
            f"{listed(lost)}."
        )
    joint = [each for each in flat if not {n for n, w in each.items() if w} <= set(idle)]
    if len(joint) > _MOST_WORDED:
        pinned = problem.dimension - len(flat)
        sentences.append(
            f"The {noun}s pin down at most {pinned} combinations of the "
            f"{problem.dimension} parameters, which leaves {len(flat)} directions flat."
        )
    elif joint:
        said = "; ".join(in_words(each, values) for each in joint)
        count = "One direction is" if len(joint) == 1 else f"{len(joint)} directions are"
        sentences.append(f"{count} exactly flat: {said}.")
    if faint := [each for each in weak if not {n for n, w in each.items() if w} <= set(lost)]:
        said = "; ".join(in_words(each, values) for each in faint[:_MOST_WORDED])
        said = said.replace("no effect", "little effect")
        sentences.append(f"Near {subject.noun}, too faint for this much data: {said}.")
    alike = {name: same for name, same in _alike(subject).items() if name not in idle}
    for name, same in alike.items():
        refit = ", once the others are refitted" * (problem.dimension > 1)
        sentences.append(f"These values of {name} look alike{refit}: {', '.join(same)}.")
    distant = _fitting_far_apart(subject, [*idle, *lost, *(n for d in weak for n in d if d[n])])
    sentences += distant
    doubtful = weak or alike or distant
    status: Status = "fail" if flat or idle or lost else "caution" if doubtful else "pass"
    more = f"add {noun}s that answer to these, " * (noun == "moment")
    advice = {
        "fail": f"No amount of data on these {noun}s will help. Fix one parameter of each flat "
        "direction at a value that you can defend, and calibrate the rest.",
        "caution": f"Use {words.more_data(problem)}, {more}or fix them.",
        "pass": "A search can miss a narrow valley that fits as well: look at the Surface."
        if subject.sets.tests
        else "This holds nearby. A distant setting may fit as well: look at the Surface.",
    }[status]
    verdict = (
        " ".join(sentences) or f"No direction is flat: near {subject.noun}, every change shows."
    )
    on_flat = np.array(problem.free)[ridges.on_flat].tolist()
    facts = {
        "flat_directions": flat,
        "weak_directions": weak,
        "no_effect": idle,
        "unidentified": [name for name in problem.free if name in (*idle, *lost, *on_flat)],
    }
    question = "Can the data tell the parameters apart?"
    return Card("Identification", question, status, verdict, advice, pictures, None, facts)


def _fitting_far_apart(subject: Subject, named: list[str]) -> list[str]:
    """Sentences on what the profiles show and the slopes at one point cannot."""
    sentences = []
    for column, test in subject.sets.tests.items():
        name, pieces = subject.problem.free[column], test.pieces
        between = (pieces[0, 0] < test.places) & (test.places < pieces[-1, 1])
        if not (test.heights[between] < _CLEAR_RIDGE).all():
            sentences.append(f"Separate values of {name} fit about as well.")
        elif np.ptp(pieces) > _NEARLY_ALL and name not in named:
            sentences.append(f"Nearly any {name} within its bounds fits.")
    return sentences[:_MOST_WORDED]


def _alike(subject: Subject) -> dict[str, list[str]]:
    """For each parameter without a slope, its value and any others that give the same data."""
    problem, found = subject.problem, {}
    for column, parameter in enumerate(problem.parameters):
        if units := [each.unit for each in subject.alternatives.kept(column) if each.alike]:
            numbers = np.sort(problem.from_unit([subject.unit, *units])[:, column])
            found[parameter.name] = [parameter.text(number) for number in numbers]
    return found
