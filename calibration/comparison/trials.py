"""One run of one contender, and what a comparison keeps of it."""

from collections.abc import Generator
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from abm_core import InputError
from abm_core.arrays import Floats
from calibration.comparison.contenders import Entrant
from calibration.inference.posterior import Posterior
from calibration.problem import Problem
from calibration.search.run import Run

_READINGS = 12  # of a posterior on its way, as working out its draws takes time


@dataclass(frozen=True, eq=False)
class Trial:
    """What a comparison keeps of a finished run. NaN stands where nothing had worked yet.

    The curves have an entry for each evaluation of a search, and a few for a posterior.
    """

    method: Entrant
    problem: Problem
    best_values: Floats  # the comparison's own fitness, at the estimate so far
    losses: Floats
    estimate: Floats  # on the unit cube
    seconds: float
    failure: str  # a reason, if it gave no estimate
    exhausted_at: int | None = None  # the evaluations after which it had tried every setting
    simulations: Floats = field(default_factory=lambda: np.empty(0))  # series, by each entry
    doubt: str = ""  # a posterior's first reason not to trust its draws

    @classmethod
    def of(cls, run: Run) -> "Trial":
        """Summarise a run."""
        worked = run.failed < len(run.steps)
        # A run that has tried every setting keeps its answer for the rest of the budget.
        best, losses = (np.pad(c, (0, run.budget - len(c)), "edge") for c in run.convergence())
        nowhere = np.full(run.problem.dimension, np.nan)
        return cls(
            run.method,
            run.problem,
            best,
            losses,
            run.problem.to_unit(run.best_point) if worked else nowhere,
            sum(step.seconds for step in run.steps),
            "" if worked else run.steps[0].failure,
            run.spent if run.exhausted else None,
            np.minimum(np.arange(1.0, run.budget + 1), run.spent) * run.problem.repetitions,
        )

    def at(self, curve: Floats, simulations: Floats) -> Floats:
        """Read one of its curves after so many simulations. The last entry holds from then on."""
        return np.append(np.nan, curve)[np.searchsorted(self.simulations, simulations, "right")]


def searching(entrant: Entrant, judged: Problem, run: Run) -> Generator[float, None, Trial]:
    """Run a search, yielding the share done before each later evaluation."""
    for _ in run.advance():
        if not run.finished:
            yield run.progress
    trial = replace(Trial.of(run), method=entrant, problem=judged)
    if run.problem == judged or trial.failure:
        return trial
    # Fitness under two objectives cannot be set side by side, so each new best is scored again.
    own = np.nan_to_num(trial.best_values, nan=np.inf)
    improved = np.flatnonzero(own < np.append(np.inf, own[:-1]))
    points = judged.from_unit(run.search.evidence().points[improved])
    scored = np.append(np.nan, judged.evaluate(points).values)
    latest = np.searchsorted(improved, np.arange(len(own)), "right")
    return replace(trial, best_values=scored[latest])


def sampling(
    entrant: Entrant, judged: Problem, posterior: Posterior
) -> Generator[float, None, Trial]:
    """Draw a posterior, yielding the share done. Its estimate is its mean."""
    estimates: dict[int, Floats] = {}  # by the simulations spent
    failure, read = "", 0
    # A network kept from an earlier run would make this one look free.
    with TemporaryDirectory(prefix="fitscape-", ignore_cleanup_errors=True) as folder:
        posterior.folder = Path(folder)
        try:
            for _ in posterior.advance():
                if posterior.finished or int(posterior.progress * _READINGS) > read:
                    read = int(posterior.progress * _READINGS)
                    if posterior.has_estimate:
                        estimates[posterior.simulations] = posterior.estimate
                if not posterior.finished:
                    yield min(posterior.progress, 1.0)
            failure = "" if posterior.has_estimate else "It ended with no draws."
        except InputError as error:
            failure = str(error)
        doubt = "" if failure else _first_doubt(posterior)
    seconds = sum(each.seconds for each in posterior.rounds)
    if failure:
        unknown, spent = np.full(1, np.nan), np.array([float(posterior.simulations)])
        nowhere = np.full(judged.dimension, np.nan)
        return Trial(entrant, judged, unknown, unknown, nowhere, seconds, failure, None, spent)
    points = np.array(list(estimates.values()))
    return Trial(
        entrant,
        judged,
        judged.evaluate(points).values,
        np.array([judged.loss(point) for point in points], dtype=float),  # None becomes NaN
        judged.to_unit(points[-1]),
        seconds,
        failure,
        simulations=np.array(list(estimates), dtype=float),
        doubt=doubt,
    )


def _first_doubt(posterior: Posterior) -> str:
    """A caveat about intervals is left out, as only the mean is used."""
    caveat = posterior.draws.caveat if posterior.draws else ""
    return next((words for words in posterior.warnings if words != caveat), "")
