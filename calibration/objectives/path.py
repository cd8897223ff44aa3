"""What objectives share that match a model's path point by point."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from abm_core import InputError, Model
from abm_core.arrays import Flags, Floats
from abm_core.paths import Gauge, needs_a_path
from calibration.objectives.base import OVERFLOWED, Objective
from calibration.objectives.evaluation import Evaluation, in_batches
from calibration.objectives.experiment import Experiment
from calibration.objectives.observations import Observations, observe
from calibration.settings import setting

_FEWEST = 5
_LARGEST = 1e100


@dataclass(frozen=True, kw_only=True)
class PathObjective(Objective):
    """An objective for observations with known errors."""

    fits_path = True
    is_deviance: ClassVar[bool] = True  # minus twice a log likelihood, so its rises are comparable
    can_share_noise: ClassVar[bool] = False  # if asked, between a random model and its target

    absolute_error: float = setting(
        0.0,
        "Absolute error",
        "Each observation's standard error, in the data's units. With both errors at 0, a "
        "built-in target uses its own, and yours are estimated from the data's scatter.",
        limits=(0, 1e15),
    )
    relative_error: float = setting(
        0.0, "Relative error", "This share of each observation is added to its error."
    )

    def unsuitable(self, model: Model) -> str:
        return needs_a_path(self.name, model)

    def check(self, experiment: Experiment) -> None:
        if (steps := np.count_nonzero(experiment.steps < experiment.length)) < _FEWEST:
            raise InputError(
                f"A path of {steps} value(s) is too short to fit: it needs at least {_FEWEST}."
            )

    def with_errors_of(self, other: "PathObjective") -> Self:
        """Return a copy that sees the same observations as another."""
        return self.with_settings({n: getattr(other, n) for n in PathObjective.described()})

    def observations(self, experiment: Experiment) -> Observations:
        """The target and its errors."""
        return observe(experiment, Gauge(self.absolute_error, self.relative_error))

    @abstractmethod
    def prepare(self, experiment: Experiment) -> "PathScorer":
        """Observe the target."""


@dataclass(frozen=True, eq=False)
class Allowance:
    """What an objective fitted for the simulator's faults. Each is (outputs,).

    Attributes:
        limit: the most that the offset's size, or the extra error, may be.
    """

    offset: Floats
    extra_error: Floats
    limit: Floats

    @property
    def exhausted(self) -> bool:
        """Whether either has reached its limit."""
        return bool((np.maximum(np.abs(self.offset), self.extra_error) > 0.999 * self.limit).any())


@dataclass(frozen=True, eq=False)
class PathFit:
    """One point's path against the observations. Arrays are (observations, outputs).

    Attributes:
        kept: the observations that the objective uses.
        dropped: the others, by the reason.
        runs: (repetitions, steps, outputs) the simulations at every step, observed or not.
        spread: (steps, outputs) how far a run of a random model strays from their mean.
    """

    observed: Observations
    simulated: Floats
    kept: Flags
    dropped: dict[str, Flags]
    allowance: Allowance | None = None
    runs: Floats | None = None
    spread: Floats | None = None

    @property
    def centre(self) -> Floats:
        """Where the observations are expected."""
        return self.simulated + (self.allowance.offset if self.allowance else 0)

    @property
    def errors(self) -> Floats:
        """How far from there they are expected to stray."""
        if self.spread is not None:
            return np.hypot(self.observed.errors, self.spread[self.observed.steps])
        return np.hypot(self.observed.errors, self.allowance.extra_error if self.allowance else 0)

    @property
    def gaps(self) -> Floats:
        """Observed less expected, in errors."""
        return (self.observed.values - self.centre) / self.errors


class PathScorer(ABC):
    """Observations, and the simulations that are set against them."""

    def __init__(self, objective: PathObjective, experiment: Experiment) -> None:
        self.experiment = experiment
        self.observed = objective.observations(experiment)
        self.labels: list[str] = []

    @abstractmethod
    def score(self, paths: Floats) -> tuple[Floats, Floats | None]:
        """Return the fitness of paths (n, steps, outputs), and the residuals if there are any."""

    def fit(self, path: Floats) -> PathFit:
        """Set one path against the observations."""
        return PathFit(self.observed, path, np.ones(path.shape, dtype=bool), {})

    def fit_at(self, row: Floats) -> PathFit:
        """Simulate one row of every parameter, and set it against the observations."""
        runs = self.runs_at(row)
        return replace(self.fit(runs[0, self.observed.steps]), runs=runs)

    def runs_at(self, row: Floats) -> Floats:
        """(repetitions, steps, outputs) at one row. Raises InputError if the simulation fails."""
        if not self.experiment.model.feasible(row[None])[0]:
            raise InputError("The model's constraint rules out this point: try another.")
        runs, failures = self.runs(row[None], self.experiment.seeds)
        if failures:
            reason = failures[0].rstrip(".")
            raise InputError(f"This simulation failed ({reason}): try another point.")
        return runs[0]

    def runs(self, points: Floats, seeds: Sequence[int]) -> tuple[Floats, dict[int, str]]:
        """(n, seeds, steps, outputs) up to the last observation. A failure is NaN, and why."""
        setup = self.experiment
        simulation = setup.model.simulate(points, seeds, self.observed.length, setup.burn_in)
        runs = np.array(simulation.series[..., list(setup.outputs)], order="C")
        failed = np.flatnonzero(~(np.abs(runs) < _LARGEST).all(axis=(1, 2, 3))).tolist()
        failed = sorted({*failed, *simulation.failures})
        runs[failed] = np.nan
        return runs, {row: simulation.failures.get(row, OVERFLOWED) for row in failed}

    def paths(self, points: Floats) -> tuple[Floats, dict[int, str]]:
        """(n, observations, outputs) the mean of the runs at the observed steps, as in `runs`."""
        runs, failures = self.runs(points, self.experiment.seeds)
        return np.ascontiguousarray(runs.mean(axis=1)[:, self.observed.steps]), failures

    def step_labels(self) -> list[str]:
        """A label for each observation of each output, in the order of the residuals."""
        names = self.experiment.output_names
        return [
            f"Step {step}" if len(names) == 1 else f"{name}: step {step}"
            for step in self.observed.steps
            for name in names
        ]

    def evaluate(self, points: Floats) -> Evaluation:
        """Simulate and score rows that hold every parameter."""
        setup, rows = self.experiment, max(self.observed.length, len(self.observed.values))
        return in_batches(self._batch, points, setup.repetitions * rows * len(setup.model.outputs))

    def _batch(self, points: Floats) -> Evaluation:
        paths, reasons = self.paths(points)
        with np.errstate(all="ignore"):
            values, residuals = self.score(paths)
        failed = np.flatnonzero(~np.isfinite(values)).tolist()
        values[failed] = np.nan
        if residuals is not None:
            residuals[failed] = np.nan
        repetitions = np.repeat(values[:, None], self.experiment.repetitions, axis=1)
        failures = {row: reasons.get(row, OVERFLOWED) for row in failed}
        return Evaluation(values, repetitions, residuals, failures)
