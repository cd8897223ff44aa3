"""Simulating each draw of the parameters twice over: as it is, and with the change."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from abm_core import InputError
from abm_core.errors import whole_number
from abm_core.paths import is_deterministic
from abm_core.seeds import Stream, simulation_seeds
from calibration.counterfactuals.change import Change
from calibration.counterfactuals.doubt import ParameterDoubt, finding_doubt
from calibration.counterfactuals.outcomes import Outcomes
from calibration.counterfactuals.result import WhatIf
from calibration.diagnostics.checks import Checked, check
from calibration.diagnostics.overall import JUDGING
from calibration.diagnostics.subject import Subject
from calibration.problem import Problem
from calibration.problem.timing import seconds_per_point

_MOST_DRAWS, _MOST_REPETITIONS, _MOST_KEPT = 10_000, 1_000, 20_000_000
_STAGE_SECONDS = 2.0  # so that a page can stop a slow model soon


class PairCounts(NamedTuple):
    """Draws of the parameters, and the seeds that each has."""

    draws: int
    repetitions: int

    @classmethod
    def of(cls, subject: Subject, draws: object = None, repetitions: object = None) -> "PairCounts":
        """Those of the effort, but for any that are given. A model without noise has one seed."""
        usual, exact = _BY_EFFORT[subject.effort_name], is_deterministic(subject.problem.model)
        if draws is None:
            draws = usual.draws if subject.run is not None else 1 if exact else usual.draws // 4
        repetitions = usual.repetitions if repetitions is None else repetitions
        seeds = whole_number("the repetitions of a draw", repetitions, 1, _MOST_REPETITIONS)
        return cls(
            whole_number("the number of draws", draws, 1, _MOST_DRAWS), 1 if exact else seeds
        )

    def seconds(self, problem: Problem, change: Change) -> float:
        """About how long all the pairs take."""
        runs = self.draws * self.repetitions * (len(change.values) + 1)
        return runs * seconds_per_point(problem) / problem.repetitions


_BY_EFFORT = {
    "quick": PairCounts(40, 4),
    "usual": PairCounts(100, 8),
    "thorough": PairCounts(400, 16),
}


def pairing(
    doubt: ParameterDoubt, change: Change, outcomes: Outcomes, repetitions: int
) -> Iterator[WhatIf | None]:
    """Yield the result so far after each small piece of work; None until a draw is done."""
    problem, draws, count = doubt.problem, len(doubt.points), len(change.values)
    if (count + 1) * draws * repetitions * len(outcomes.names) > _MOST_KEPT:
        raise InputError(
            "That is too many runs to keep: ask for fewer values, draws or repetitions."
        )
    column = problem.model.names.index(change.parameter.name)
    seeds = np.reshape(
        simulation_seeds(problem.seed, draws * repetitions, Stream.WHAT_IF), (draws, -1)
    )
    quick = PairCounts(1, repetitions).seconds(problem, change) < _STAGE_SECONDS
    found = np.full((count + 1, draws, repetitions, len(outcomes.names)), np.nan)  # baseline first
    reasons: dict[int, str] = {}
    latest = None
    for draw, own in enumerate(problem.complete(doubt.points)):
        rows = np.tile(own, (count + 1, 1))
        rows[1:, column] = change.values
        distinct, places = np.unique(rows, axis=0, return_inverse=True)
        for part in np.array_split(np.arange(repetitions), 1 if quick else repetitions):
            values, failed = outcomes.measure(distinct, seeds[draw, part].tolist())
            found[:, draw, part] = values[places]
            reasons = {at: failed[row] for at, row in enumerate(places) if row in failed} | reasons
            if part[-1] < repetitions - 1:
                yield latest
        failures = {at: why for at in range(count) if (why := reasons.get(at + 1, reasons.get(0)))}
        done = found[:, : draw + 1]
        latest = WhatIf(doubt, change, outcomes, done[0], done[1:], failures, (draw + 1) / draws)
        yield latest
    if np.isnan(found[0]).any(axis=(1, 2)).all():
        raise InputError(
            f"The model cannot be simulated before the change ({reasons[0].rstrip('.')}): choose "
            "other values, or other outcomes."
        )


def what_if(
    source: object,
    change: str | None = None,
    values: object = None,
    *,
    outcomes: str | Sequence[str] | None = None,
    effort: str | None = None,
    draws: int | None = None,
    repetitions: int | None = None,
    progress: bool = False,
) -> WhatIf:
    """Change one parameter or sweep it, and measure the effect with its doubt.

    Each draw of the free parameters is simulated with and without the change, on the same seeds.

    Args:
        source: a `Posterior`, for its draws; a `Run`, for its confidence region; or a `Problem`,
            whose values have no known doubt. A run is checked first, unless `check`'s result for
            it is given instead.
        change: any parameter's name, free or not; by default the model's policy, or one held.
        values: one value, a list, or a sweep as "low:high" or "low:high:count"; by default a few
            to each side of the present value, or every choice.
        outcomes: statistics of any output, named as moments are, such as "unemployment:mean".
        effort: "quick", "usual" or "thorough", as for `check`. It sets the next two.
        draws: settings of the free parameters.
        repetitions: seeds for each draw.
        progress: show a bar on standard error.

    Returns:
        A `WhatIf`. Its `table` has each `effect`, its 95% band from `low` to `high`, the shares
        of the doubt `from_parameters` and `from_chance`, its `sign` and whether that is `sure`.
        It never is if the doubt is unknown, the run fails its checks, or simulations fail.

    Raises:
        InputError: if a name is unknown, a value does not suit the parameter, the run has no
            estimate, or the model cannot be simulated before the change.

    Example:
        >>> from fitscape import Problem, what_if
        >>> found = what_if(Problem("ar1"), "alpha", 0.9, outcomes="sd", effort="quick")
        >>> found.table[["value", "outcome", "sign", "sure"]]
           value outcome   sign   sure
        0    0.9      sd  rises  False
    """
    checked = source if isinstance(source, Checked) else None
    subject = Subject.of(source, effort) if checked is None else checked.subject
    problem = subject.problem
    # Mistakes are found before the checks, which take long.
    wanted, measured = (
        Change.of(problem, subject.point, change, values),
        Outcomes(problem, outcomes),
    )
    sized = Subject.of(subject.run or problem, effort or subject.effort_name)
    counts = PairCounts.of(sized, draws, repetitions)
    doubt = ParameterDoubt.unknown(problem, subject.point, counts.draws)
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    look = {"total": 1, "disable": not progress, "leave": False, "delay": 1, "bar_format": layout}
    if subject.run is not None:
        checked = checked or check(
            subject.run, JUDGING, effort=subject.effort_name, progress=progress
        )
        with tqdm(desc="Exploring what the data allow", **look) as bar:
            for stage in finding_doubt(checked, counts.draws):
                if isinstance(stage, ParameterDoubt):
                    doubt = stage
                else:
                    bar.update(stage - bar.n)
    with tqdm(desc="Simulating the change", **look) as bar:
        for found in pairing(doubt, wanted, measured, counts.repetitions):
            bar.update((found.progress if found else 0) - bar.n)
    assert found is not None
    return found
