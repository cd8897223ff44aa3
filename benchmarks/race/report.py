"""The kept results as a table."""

from collections.abc import Sequence
from statistics import mean, median, stdev

from benchmarks.race import results
from benchmarks.race.contenders import OURS, PEERS, Contender
from benchmarks.race.protocol import BH, BUDGET, COURSES, FW, SEEDS, SP500, Course
from benchmarks.race.results import Result
from benchmarks.table import Table

_UNMEASURED = "not measured"
_COLUMNS = ((FW, True), (BH, False), (SP500, False), (BH, True))  # and whether it shows loss


def table() -> Table:
    """Every contender's figures."""
    contenders = (*PEERS, *OURS)
    caption = f"{BUDGET} evaluations on each of the seeds {SEEDS[0]} to {SEEDS[-1]}."
    caption += " Lower is better, and ± is a standard error."
    if len({run.started for each in contenders for run in _runs(each.name, *COURSES)}) > 1:
        caption += " The seconds were timed by different commands, so compare them only roughly."
    return Table(
        caption,
        ["Method", *(_heading(*column) for column in _COLUMNS), "CPU seconds a run"],
        [_middle_row(), *map(_row, contenders)],
    )


def _heading(course: Course, by_loss: bool) -> str:
    return f"{course.title}: {'mean loss' if by_loss else 'median MSM'}"


def _score(runs: Sequence[Result], by_loss: bool) -> float:
    if by_loss:
        return mean(run.loss for run in runs if run.loss is not None)
    return median(run.fitness for run in runs)


def _figure(runs: Sequence[Result], by_loss: bool) -> str:
    return f"{_score(runs, by_loss):.{3 if by_loss else 1}f}"


def _runs(name: str, *courses: Course) -> list[Result]:
    return [run for course in courses for run in results.load(name, course).values()]


def _middle_row() -> list[str]:
    cells = []
    for course, by_loss in _COLUMNS:
        runs = []
        for problem in map(course.problem, SEEDS):
            fitness = float(problem.evaluate(problem.bounds.mean(axis=1)).values[0])
            runs.append(Result(fitness, problem.middle_loss, 0, 0, ""))
        cells.append(_figure(runs, by_loss))
    return ["Guessing the middle", *cells, ""]


def _row(contender: Contender) -> list[str]:
    cells = []
    for course, by_loss in _COLUMNS:
        runs = _runs(contender.name, course)
        note = f" ({len(runs)} of {len(SEEDS)} seeds)" if len(runs) < len(SEEDS) else ""
        if by_loss and len(losses := [run.loss for run in runs if run.loss is not None]) > 1:
            note = f" ± {stdev(losses) / len(losses) ** 0.5:.3f}{note}"
        cells.append(_figure(runs, by_loss) + note if runs else _UNMEASURED)
    runs = _runs(contender.name, *COURSES)
    seconds = f"{mean(run.seconds for run in runs):.2f}" if runs else _UNMEASURED
    return [contender.title, *cells, seconds]
