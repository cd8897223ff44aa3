"""Each kind of equivalence in words and pictures. A card's `facts` have its `outcome`."""

import numpy as np
import pandas as pd

from abm_core.arrays import Flags, Floats
from calibration.equivalence import plots
from calibration.equivalence.cells import LEVEL, Outcome
from calibration.equivalence.complexity import sizes_of
from calibration.equivalence.steps import RELABELLINGS
from calibration.equivalence.trial import EquivalencePlan, PairedRuns
from calibration.study.card import Card, Picture, Status

_STATUS: dict[Outcome, Status] = {"equivalent": "pass", "different": "fail", "undecided": "caution"}
_MOST_NAMED = 4
_HEADINGS = {
    "seconds": "Seconds a simulation",
    "source": "Source, bytes",
    "lempel_ziv": "Lempel-Ziv, bytes",
    "huffman": "Huffman, bytes",
    "lempel_ziv_ratio": "Lempel-Ziv ratio",
    "huffman_ratio": "Huffman ratio",
}


def mean_card(plan: EquivalencePlan, runs: PairedRuns, margin: float) -> Card:
    """Whether every moment has the same mean at every point, to within the margin."""
    gaps, labels = runs.cells.in_mean(), plan.statistics.labels
    outcome, flagged, known = gaps.outcome(margin), gaps.different(margin), ~np.isnan(gaps.sizes)
    point, moment = _largest(np.where(runs.cells.one_sided, 0, np.abs(gaps.sizes)))
    size, cells = abs(gaps.sizes[point, moment]), f"{known.sum():,} cells (moments at points)"
    advice = ""
    if outcome == "equivalent":
        verdict = f"In all {cells}, the means are within {margin:g} standard deviations of a run."
    elif outcome == "different":
        verdict = f"The means differ in {flagged.sum():,} of {cells}: {_named(labels, flagged)}."
    else:
        unsure = known & ~gaps.within(margin)
        verdict = f"{unsure.sum():,} of {cells} are neither surely within the margin nor beyond it."
        advice = "Raise the number of runs. If that decides nothing, the gap is near the margin."
    if size > 0 and not runs.cells.one_sided[point, moment]:
        amount = f"{size:.2g} deviations" if np.isfinite(size) else "beyond rounding"
        verdict += f" The largest gap is {amount}, in {labels[moment]} at {_at(plan, point)}."
    column = _telling_parameter(plan, np.minimum(np.abs(gaps.sizes), 4 * margin))
    order, across = np.arange(len(plan.points)), "The held point"
    if column is not None:
        order, parameter = np.argsort(plan.points[:, column]), plan.pairing.shared[column]
        ends = (parameter.text(x, 3) for x in plan.points[order[[0, -1]], column])
        across = f"Points, as {parameter.name} rises from {' to '.join(ends)}"
        verdict += _where(plan, np.asarray(flagged.any(axis=1)), column)
    places = [_at(plan, each) for each in order.tolist()]
    figure = plots.gaps_figure(gaps.sizes[order], flagged[order], margin, labels, places, across)
    caption = "A column is a point. Pale cells agree, and a run of colour shows where they part."
    facts = {
        "outcome": outcome,
        "largest_gap": {"size": size, "moment": labels[moment], "at": _values(plan, point)},
        "moments_that_differ": [
            each for each, own in zip(labels, flagged.T, strict=True) if own.any()
        ],
    }
    return Card(
        "In mean",
        "Do they give the same moments on average?",
        _STATUS.get(outcome, "note"),
        verdict + _failures(plan, runs),
        advice,
        (Picture(figure, caption),),
        facts=facts,
    )


def monotone_card(plan: EquivalencePlan, runs: PairedRuns, margin: float) -> Card:
    """Whether each of the second's means is a rising or a falling function of the first's."""
    title, question = "Up to a monotone map", "Is one a rescaling of the other?"
    gaps, labels = runs.cells.up_to_a_map(), plan.statistics.labels
    outcome = gaps.outcome(margin)
    verdict = {
        "equivalent": "Each of the second's moments rises, or falls, steadily with the first's.",
        "different": "No rising or falling map turns the first's moments into the second's: "
        f"{_named(labels, gaps.different(margin))}.",
        "undecided": "There are too few runs to say whether one is a rescaling of the other.",
        "not tested": "This needs several points at which both work, and so a shared parameter.",
    }[outcome]
    pictures = []
    if outcome != "not tested":
        shown = gaps if outcome == "different" else runs.cells.in_mean()
        moment = _largest(np.where(runs.cells.one_sided, 0, np.abs(shown.sizes)))[1]
        means = runs.cells.means[..., moment]
        column = _telling_parameter(plan, np.abs(shown.sizes[:, [moment]]))
        if column is not None and np.isfinite(means).any():
            x, parameter = plan.points[:, column], plan.pairing.shared[column]
            figure = plots.means_figure(parameter, x, means, labels[moment], plan.pairing.titles)
            caption = (
                "The moment that differs most. On the right, equal models lie on the line, and a "
                "rescaling on a curve that never turns back."
            )
            pictures.append(Picture(figure, caption))
    status = _STATUS.get(outcome, "note")
    return Card(title, question, status, verdict, "", tuple(pictures), facts={"outcome": outcome})


def distribution_card(plan: EquivalencePlan, runs: PairedRuns) -> Card:
    """Whether each moment varies from run to run in the same way."""
    chances, labels = runs.cells.in_distribution(), plan.statistics.labels
    point, moment = _largest(1 - chances)
    flagged, least = chances < LEVEL, float(chances[point, moment])
    outcome: Outcome = "different" if flagged.any() else "no difference found"
    verdict = (
        f"The runs are spread differently in {flagged.sum():,} cells: {_named(labels, flagged)}."
        if flagged.any()
        else "No difference was found, which does not prove that there is none."
    )
    figure = plots.distributions_figure(
        runs.cells.values[:, point, moment], labels[moment], plan.pairing.titles
    )
    caption = f"The cell that differs most, at {_at(plan, point)}. Equal models' curves coincide."
    return Card(
        "In distribution",
        "Do their runs vary alike?",
        _STATUS.get(outcome, "note"),
        f"{verdict} {_chance(least)}",
        "",
        (Picture(figure, caption),),
        facts={"outcome": outcome, "p_value": least},
    )


def step_card(plan: EquivalencePlan, runs: PairedRuns) -> Card:
    """Whether the mean paths agree at the held point."""
    title, question = "Step by step", "When do their paths part?"
    problem, test = plan.pairing.problem, runs.steps
    if test is None:
        timed = problem.shape in ("series", "path")
        verdict = "A model fails at the held point." if timed else "This output has no steps."
        return Card(title, question, "note", verdict, facts={"outcome": "not tested"})
    differing, least = test.steps[(test.p_values < LEVEL).any(axis=1)], float(test.p_values.min())
    outcome: Outcome = "different" if len(differing) else "no difference found"
    verdict = f"At the held point, no difference was found in {len(test.steps):,} steps' means."
    if len(differing):
        verdict = (
            f"At the held point, the mean paths differ at {len(differing):,} of the "
            f"{len(test.steps):,} steps compared, first at step {differing[0]:,}."
        )
    figure = plots.steps_figure(test, problem.outputs, plan.pairing.titles)
    caption = "Means and 95% bands of the runs. Below, a step above the dotted line differs."
    first = int(differing[0]) if len(differing) else None
    return Card(
        title,
        question,
        _STATUS.get(outcome, "note"),
        f"{verdict} {_chance(least)}",
        "",
        (Picture(figure, caption),),
        facts={"outcome": outcome, "p_value": least, "first_step": first},
    )


def complexity_card(plan: EquivalencePlan, runs: PairedRuns) -> Card:
    """Time, and the size of the code."""
    pairs = zip(plan.pairing.models, runs.seconds, strict=True)
    first, second = ({"seconds": seconds, **sizes_of(model)} for model, seconds in pairs)
    verdict = f"The second takes {second['seconds'] / first['seconds']:.2g} times as long."
    if plan.pairing.second is plan.pairing.problem.model:
        verdict += " Its code is the same."
    elif "source" in first and "source" in second:
        verdict += (
            f" Its code, compressed, is {second['lempel_ziv'] / first['lempel_ziv']:.2g} times the "
            "size. A high ratio of raw to compressed means repetition, not complexity."
        )
    else:
        verdict += " Only a model in Python files has its code measured."
    table = pd.DataFrame([first, second])
    table[[name for name in ("source", "lempel_ziv", "huffman") if name in table]] //= 1
    table = table.rename(columns=_HEADINGS)
    table.insert(0, "Model", plan.pairing.titles)
    facts = {"first": first, "second": second}
    return Card("Complexity", "Which is simpler?", "note", verdict, "", (), table, facts)


def _largest(sizes: Floats) -> tuple[int, int]:
    point, moment = np.unravel_index(np.nan_to_num(sizes, nan=-1).argmax(), sizes.shape)
    return int(point), int(moment)


def _named(labels: list[str], flagged: Flags) -> str:
    counts = flagged.sum(axis=0)
    names = [labels[place] for place in np.argsort(-counts, kind="stable") if counts[place]]
    more = len(names) - _MOST_NAMED
    return "; ".join(names[:_MOST_NAMED]) + f"; and {more} more" * (more > 0)


def _values(plan: EquivalencePlan, point: int) -> dict[str, object]:
    pairs = zip(plan.pairing.shared, plan.points[point].tolist(), strict=True)
    return {each.name: each.value(x) for each, x in pairs}


def _at(plan: EquivalencePlan, point: int) -> str:
    pairs = list(zip(plan.pairing.shared, plan.points[point].tolist(), strict=True))
    words = ", ".join(f"{each.name} = {each.text(x, 3)}" for each, x in pairs[:_MOST_NAMED])
    return (words or "the held point") + " and so on" * (len(pairs) > _MOST_NAMED)


def _telling_parameter(plan: EquivalencePlan, sizes: Floats) -> int | None:
    """That in whose order the points' largest gaps change most smoothly."""
    if not plan.pairing.shared:
        return None
    worst = np.nan_to_num(sizes, posinf=1e6).max(axis=1)
    return int(np.argmin([np.square(np.diff(worst[np.argsort(x)])).sum() for x in plan.points.T]))


def _where(plan: EquivalencePlan, differs: Flags, column: int) -> str:
    """Say so if the points that differ keep to a small part of a parameter's range."""
    x, parameter = plan.points[:, column], plan.pairing.shared[column]
    if differs.sum() < 3 or parameter.choices:
        return ""
    low, high = x[differs].min(), x[differs].max()
    if ((low <= x) & (x <= high)).mean() > 0.6:
        return ""
    span = f"from {parameter.text(low, 3)} to {parameter.text(high, 3)}"
    return f" Every point that surely differs has {parameter.name} {span}."


def _failures(plan: EquivalencePlan, runs: PairedRuns) -> str:
    cells, words, total = runs.cells, "", len(plan.points)
    for side, whose in enumerate(("first", "second")):
        worse = (cells.one_sided & (cells.counts[side] < cells.counts[1 - side])).any(axis=1)
        if worse.any():
            reason = runs.reasons[side].rstrip(".") or "the series overflowed"
            words += f" At {worse.sum()} of {total} points, the {whose} fails far more ({reason})."
    if neither := np.count_nonzero(np.isnan(cells.variances).all(axis=(0, 2))):
        words += f" Both fail at {neither} of {total} points, which are left out."
    return words


def _chance(p: float) -> str:
    size = f"at most {1 / RELABELLINGS}" if p <= 1 / RELABELLINGS else f"{p:.2g}"
    return f"Allowing for the number of tests, p is {size}."
