"""What the data leave open about the free parameters, and any reason not to rely on that."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from abm_core.arrays import Floats
from abm_core.seeds import Stream, generator
from calibration.counterfactuals.region import region_points
from calibration.diagnostics.checks import Checked
from calibration.diagnostics.intervals import has_formula, intervals
from calibration.diagnostics.overall import JUDGING
from calibration.diagnostics.ridges import listed
from calibration.diagnostics.subject import Subject
from calibration.problem import Problem
from calibration.study.base import Study

FEWEST_DRAWS = 39  # with fewer, even the outermost two do not hold 95% between them
NOT_ESTIMATED = "the parameters were given and not estimated, so the doubt about them is unknown"
_LEAST_MOVED = 0.5


@dataclass(frozen=True, eq=False)
class ParameterDoubt:
    """Settings (n, d) of the free parameters that the data allow.

    Attributes:
        source: "posterior" for draws of equal weight, "region" for points of a confidence region,
            or "none" for one point, repeated.
        objections: why no sign that rests on these may be called sure, each as a clause.
    """

    problem: Problem
    points: Floats
    source: Literal["posterior", "region", "none"]
    objections: tuple[str, ...]

    @classmethod
    def unknown(
        cls, problem: Problem, point: Floats, count: int, why: str = NOT_ESTIMATED
    ) -> "ParameterDoubt":
        """One point (d,), of which nothing says how sure it is."""
        return cls(problem, np.tile(point, (count, 1)), "none", (why,))


def finding_doubt(checked: Checked, count: int) -> Iterator[float | ParameterDoubt]:
    """Yield shares done, and last `count` points from a run that has been checked."""
    subject, run = checked.subject, checked.subject.run
    assert run is not None
    problem, rng = subject.problem, generator(subject.problem.seed, Stream.WHAT_IF)
    objections = list(_against_the_run(run, checked))
    if count < FEWEST_DRAWS:
        objections.append(f"a 95% band needs {FEWEST_DRAWS} draws, and there are {count}")
    if (weighted := run.weighted_points) is not None:
        # The posterior's own tests of its emulator or its network.
        objections += [
            f"the posterior fails its check {card.title!r}"
            for card in run.cards(subject.effort.points).values()
            if card.status == "fail" and not run.warnings
        ]
        points, weights = weighted
        draws = rng.choice(points, count, p=weights / weights.sum())
        yield ParameterDoubt(problem, draws, "posterior", tuple(objections))
    elif not has_formula(problem) or not subject.linear.replicas.enough:
        why = "too many simulations fail" if has_formula(problem) else "its objective has no test"
        yield ParameterDoubt.unknown(
            problem, subject.point, count, f"the estimate has no confidence region, as {why}"
        )
    else:
        points, moved = yield from region_points(subject, count, rng)
        objections += _against_the_region(subject, moved)
        yield ParameterDoubt(problem, points, "region", tuple(objections))


def _against_the_run(run: Study, checked: Checked) -> Iterator[str]:
    cards = {name: checked.cards[name] for name in JUDGING if name in checked.cards}
    if failing := [card.title for card in cards.values() if card.status == "fail"]:
        yield f"the estimate fails its checks ({listed(failing)})"
    elif "fit" in cards and cards["fit"].status == "caution":
        yield "the model matches the target only in part (see Fit)"
    if missing := [name.title() for name in JUDGING if name not in cards]:
        yield f"the estimate has not been checked for {listed(missing)}"
    if not run.finished:
        yield "the run was stopped before its end"
    if run.warnings:
        yield f"the run itself warns ({run.warnings[0].rstrip('.')})"
    if checked.subject.linear.replicas.assumed:
        yield "some of the target's errors are only assumed"


def _against_the_region(subject: Subject, moved: float) -> Iterator[str]:
    problem, linear = subject.problem, subject.linear
    if linear.replicas.in_two_groups:
        yield "the runs fall into two groups, which a confidence region does not describe"
    unknown = np.isnan(intervals(subject)[:, 0]) & ~problem.space.unordered
    unknown[[column for column in subject.sets.columns if column not in subject.sets.tests]] = True
    if unknown.any():
        who = listed(np.array(problem.free)[unknown].tolist())
        yield f"the checks could not trace an interval for {who}, so the region may be too small"
    elif moved < _LEAST_MOVED:
        yield "the confidence region is too rough or too thin to explore"
