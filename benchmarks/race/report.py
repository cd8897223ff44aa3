"""The kept results as tables, with verdicts on the targets."""

from collections.abc import Sequence
from statistics import mean, median

from benchmarks.race import results
from benchmarks.race.contenders import OURS, PEERS, Contender
from benchmarks.race.protocol import BH, BUDGET, COURSES, FW, SEEDS, SP500, Course
from benchmarks.race.results import Result
from benchmarks.table import Table, verdict

_JUDGED, _PACE = "moment-bo", "optuna-gp"
_UNMEASURED = "not measured"
_COLUMNS = ((FW, True), (BH, False), (SP500, False), (BH, True))  # and whether it shows loss


def tables() -> list[Table]:
    """Every contender's figures, then the targets."""
    figures = Table(
        f"{BUDGET} evaluations on each of the seeds {SEEDS[0]} to {SEEDS[-1]}. Lower is better.",
        ["Method", *(_heading(*column) for column in _COLUMNS), "CPU seconds a run"],
        [_middle_row(), *map(_row, (*PEERS, *OURS))],
    )
    targets = Table(
        f"Targets for `{_JUDGED}`. A verdict needs every seed of every contender it compares.",
        ["Measure", f"`{_JUDGED}`", "Compared with", "Target"],
        [_loss_target(), _peer_target(BH, half=True), _peer_target(SP500), _time_target()],
    )
    return [figures, targets]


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
        cells.append(_figure(runs, by_loss) + note if runs else _UNMEASURED)
    runs = _runs(contender.name, *COURSES)
    seconds = f"{mean(run.seconds for run in runs):.2f}" if runs else _UNMEASURED
    return [contender.title, *cells, seconds]


def _open(measure: str, target: str) -> list[str]:
    return [measure, "", "", f"{target}: {_UNMEASURED}"]


def _loss_target() -> list[str]:
    measure, target, ours = _heading(FW, True), "at most 0.10", _runs(_JUDGED, FW)
    if len(ours) < len(SEEDS):
        return _open(measure, target)
    return [measure, _figure(ours, True), "", verdict(target, _score(ours, True) <= 0.1)]


def _peer_target(course: Course, half: bool = False) -> list[str]:
    measure, ours = _heading(course, False), _runs(_JUDGED, course)
    target = "at most half the best peer's" if half else "below every peer"
    peers = {peer.title: _runs(peer.name, course) for peer in PEERS}
    if any(len(runs) < len(SEEDS) for runs in (ours, *peers.values())):
        return _open(measure, target)
    best = min(peers, key=lambda title: _score(peers[title], False))
    score, bar = _score(ours, False), _score(peers[best], False)
    met = score <= bar / 2 if half else score < bar
    return [measure, f"{score:.1f}", f"{bar:.1f} ({best})", verdict(target, met)]


def _time_target() -> list[str]:
    measure, target = "CPU seconds a run", "at most half"
    sides = [_runs(name, *COURSES) for name in (_JUDGED, _PACE)]
    if any(len(runs) < len(SEEDS) * len(COURSES) for runs in sides):
        return _open(measure, target)
    ours, theirs = (mean(run.seconds for run in runs) for runs in sides)
    together = len({run.started for runs in sides for run in runs}) == 1
    against = f"{theirs:.2f} (Optuna GP{'' if together else ', timed by another command'})"
    return [measure, f"{ours:.2f}", against, verdict(target, ours <= theirs / 2)]
