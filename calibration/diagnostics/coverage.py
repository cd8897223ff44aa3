"""The coverage check: simulate a target from a known truth, estimate, and count what is right."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.errors import whole_number
from abm_core.limits import checked_seed
from abm_core.seeds import Stream, generator
from calibration.diagnostics import targets as simulated
from calibration.diagnostics.checks import checking
from calibration.diagnostics.coverage_summary import Coverage, Outcome
from calibration.diagnostics.intervals import confidence_sets
from calibration.diagnostics.linearisation import replicas_for
from calibration.diagnostics.subject import Subject, effort_for, usable_problem
from calibration.inference.draws import Draws
from calibration.problem import Problem
from calibration.search.run import Run
from calibration.study.base import Study

USUAL_TARGETS, MOST_TARGETS = 40, 10_000
_TRIES = 20  # truths drawn for one target, as the model may fail at some


@dataclass(frozen=True, eq=False)
class KnownTruth:
    """A truth (d,), and the problem with a target that was simulated there."""

    truth: Floats
    problem: Problem

    @classmethod
    def draw(cls, study: Study, seed: int, number: int) -> "KnownTruth":
        """Draw truths until one gives a usable target. Raises InputError if none does."""
        problem, rng = study.problem, generator(seed, Stream.COVERAGE, number)
        for _ in range(_TRIES):
            truth = problem.space.rounded(study.draw_truth(rng))
            replicas = replicas_for(problem, problem.complete(truth)[0])
            try:
                made = simulated.simulated_at(problem, replicas, int(rng.integers(2**31)))
                made.prepare()
                return cls(truth, made)
            except InputError as error:
                reason = str(error)
        raise InputError(f"None of {_TRIES} truths in a row gave a usable target. {reason}")

    def estimating(self, study: Study, effort: str) -> Iterator[Outcome | None]:
        """Repeat a study on this target, pausing often. The last thing yielded is the outcome."""
        repeat = study.repeated(self.problem, self.problem.seed)
        try:
            yield from (None for _ in repeat.advance())
            if (weighted := repeat.weighted_points) is not None:
                yield self._of_draws(Draws(*weighted), warned=bool(repeat.warnings))
                return
            subject = Subject.of(repeat, effort)
            for checked in checking(subject, ("fit", "precision")):
                cards = checked.cards
                yield None
        except InputError:  # no estimate, as when every simulation fails
            yield Outcome(self.truth, *np.full((2, len(self.truth)), np.nan))
            return
        held, widths = np.full((2, len(self.truth)), np.nan)
        allowed = cards["precision"].facts["not_rejected"]
        for column, pieces in enumerate(confidence_sets(subject)):
            parameter, true = self.problem.parameters[column], self.truth[column]
            if (values := allowed.get(parameter.name)) is not None:
                held[column] = parameter.value(true) in values
                widths[column] = len(values) / (parameter.high - parameter.low + 1)
            elif len(pieces):
                held[column] = ((pieces[:, 0] <= true) & (true <= pieces[:, 1])).any()
                widths[column] = self._width(column, pieces[0, 0], pieces[-1, 1])
        fit = cards["fit"].facts
        p_value = fit["j_test"]["p_value"] if "j_test" in fit else fit.get("p_value")
        passed = cards["precision"].status == "pass"
        yield Outcome(self.truth, held, widths, passed, np.nan if p_value is None else p_value)

    def _of_draws(self, draws: Draws, *, warned: bool) -> Outcome:
        space, weights = self.problem.space, draws.weights / draws.weights.sum()
        low, high = draws.over(space).interval.T
        held = ((low <= self.truth) & (self.truth <= high)).astype(float)
        widths = np.array([self._width(c, low[c], high[c]) for c in range(len(low))])
        # A tie, as of whole numbers, is broken at random, or the ranks could not be uniform.
        tie = generator(self.problem.seed, Stream.COVERAGE).random(len(low))
        below, level = weights @ (draws.points < self.truth), weights @ (draws.points == self.truth)
        ranks = below + tie * level
        for column in np.flatnonzero(space.unordered):
            count = len(self.problem.parameters[column].choices)
            chances = np.bincount(draws.points[:, column].astype(int), weights, count)
            kept = (chances > chances[:, None]) @ chances < 0.95  # the likeliest that make up 95%
            held[column], widths[column] = kept[int(self.truth[column])], kept.mean()
        return Outcome(self.truth, held, widths, not warned, ranks=ranks)

    def _width(self, column: int, low: float, high: float) -> float:
        ends = np.tile(self.truth, (2, 1))
        ends[:, column] = low, high
        return float(np.ptp(self.problem.to_unit(ends)[:, column]))


def counting(
    source: object, targets: int = USUAL_TARGETS, effort: str | None = None, seed: int = 0
) -> Iterator[Coverage]:
    """Run the check, yielding the count so far after each small piece of work."""
    problem = usable_problem(source)
    study = source if isinstance(source, Study) else Run(problem)
    if not study.gives_estimate:
        raise InputError("This run has no intervals to count: choose a calibration or a posterior.")
    count = whole_number("the number of targets", targets, 1, MOST_TARGETS)
    effort, seed = effort_for(problem, effort), checked_seed(seed)
    so_far = Coverage(problem, study.method.name, count, ())
    for number in range(count):
        for outcome in KnownTruth.draw(study, seed, number).estimating(study, effort):
            if outcome is not None:
                so_far = Coverage(problem, so_far.method, count, (*so_far.outcomes, outcome))
            yield so_far


def check_coverage(
    source: object,
    targets: int = USUAL_TARGETS,
    *,
    effort: str | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Coverage:
    """Count how often a method's 95% intervals hold the truth, on targets like your own.

    Each target is simulated from a truth drawn from the box, or from a posterior's prior, with the
    real target's sizes, times and errors. It costs one whole run, and for a search its checks.

    Args:
        source: a `Run` or a `Posterior`, whose method, settings and budget are repeated, and which
            need not have begun; or a `Problem`, for the default search.
        targets: how many to simulate.
        effort: of a search's checks, as for `check`.
        seed: decides the truths and the targets.
        progress: show a bar on standard error.

    Returns:
        A `Coverage`, with a `table` by parameter, a `card` with the verdict, and `facts`.

    Raises:
        InputError: if an argument is out of range, the run gives no intervals, its model cannot be
            loaded, or hardly any truth gives a usable target.

    Example:
        >>> from fitscape import Problem, Run, check_coverage
        >>> run = Run(Problem("ar1", length=200), "sobol", budget=16)
        >>> check_coverage(run, 3, effort="quick").table["intervals"].tolist()
        [3]
    """
    with tqdm(desc="Targets", disable=not progress, leave=False, delay=1) as bar:
        for so_far in counting(source, targets, effort, seed):
            bar.total = so_far.wanted
            bar.update(len(so_far.outcomes) - bar.n)
    return so_far
