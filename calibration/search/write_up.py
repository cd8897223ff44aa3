"""A calibration's result as data, as words and as a card."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from calibration.search.belief import believed_best
from calibration.search.plots.convergence import convergence_figure
from calibration.study.card import Card, Picture, Status
from calibration.study.point_pictures import point_pictures

if TYPE_CHECKING:
    from calibration.search.run import Run


def result(run: Run) -> dict[str, Any]:
    """The best point seen, and the one that the emulator believes best."""
    believed, fresh = believed_best(run), run.fresh_fitness
    return {
        "best": run.best,
        "best_value": run.best_value,
        "fresh_value": fresh and fresh.value,
        "believed_best": believed and run.problem.named(believed.point),
        "believed_value": believed and believed.value,
        "loss": run.loss,
        "middle_loss": run.problem.middle_loss,
        "evaluations": len(run.steps),
        "failed": run.failed,
        "exhausted": run.exhausted,
    }


def in_words(run: Run) -> str:
    """The same, with a line for each parameter."""
    problem, believed = run.problem, believed_best(run)
    width = max(map(len, problem.free))
    lines = [f"{run.method.name}, {len(run.steps)} evaluations, {run.failed} failed"]
    for column, each in enumerate(problem.parameters):
        line = f"  {each.name:<{width}}  {each.text(run.best_point[column], 6):>12}"
        if problem.truth is not None:
            line += f"  (truth {each.text(problem.truth[column], 6)})"
        if believed:
            line += f"  (emulator's best {each.text(believed.point[column], 6)})"
        lines.append(line)
    lines.append(f"Fitness {run.best_value:.6g} (lower is better)")
    if fresh := run.fresh_fitness:
        lines.append(fresh.in_words())
    if run.loss is not None:
        middle = f"guessing the middle of the box: {problem.middle_loss:.4f}"
        lines.append(f"Distance to truth {run.loss:.4f} ({middle})")
    if run.exhausted:
        lines.append(exhausted_in_words(run))
    return "\n".join([*lines, believed.why] if believed else lines)


def exhausted_in_words(run: Run) -> str:
    """Say that a run has tried every setting, if it has."""
    if not run.exhausted:
        return ""
    which = "feasible" if run.constrained else "possible"
    early = ", so the run ended early" if run.spent < run.budget else ""
    return f"Every {which} setting has been tried ({run.spent:,} in all){early}."


def estimate_card(run: Run) -> Card:
    """Describe the estimate, and draw its series, its agents and the search for it."""
    verdict = (
        f"The best of {len(run.steps):,} evaluations has a fitness of {run.best_value:.4g} "
        f"(lower is better){f'; {run.failed:,} failed' if run.failed else ''}."
    )
    if run.exhausted:
        verdict += f" {exhausted_in_words(run)}"
    elif not run.finished:
        verdict += f" The run was stopped short of its budget of {run.budget:,}."
    if fresh := run.fresh_fitness:
        verdict += f" {fresh.in_words()}"
    caption = "The line steps down when the search finds a better point."
    pictures = (
        *point_pictures(run.problem, run.best_point, "the estimate"),
        Picture(convergence_figure(run), caption),
    )
    status: Status = "caution" if fresh and fresh.doubtful else "note"
    return Card("The estimate", "", status, verdict, "", pictures)
