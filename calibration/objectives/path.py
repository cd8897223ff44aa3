"""What objectives share that match a deterministic model's path point by point."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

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
        source = experiment.target_source
        known = experiment.length if isinstance(source, tuple) else len(source.values)
        if (steps := min(known, experiment.length)) < _FEWEST:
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
    """One point's path against the observations. Arrays are (steps, outputs).

    Attributes:
        kept: the observations that the objective uses.
        dropped: the others, by the reason.
    """

    observed: Observations
    simulated: Floats
    kept: Flags
    dropped: dict[str, Flags]
    allowance: Allowance | None = None

    @property
    def centre(self) -> Floats:
        """Where the observations are expected."""
        return self.simulated + (self.allowance.offset if self.allowance else 0)

    @property
    def errors(self) -> Floats:
        """How far from there they are expected to stray."""
        return np.hypot(self.observed.errors, self.allowance.extra_error if self.allowance else 0)

    @property
    def gaps(self) -> Floats:
        """Observed less expected, in errors."""
        return (self.observed.values - self.centre) / self.errors


class PathScorer(ABC):
    """Observations, against which each point is simulated once, as repetitions would be alike."""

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

    def paths(self, points: Floats) -> tuple[Floats, dict[int, str]]:
        """Simulate rows that hold every parameter. A path that fails is NaN, and has a reason."""
        setup = self.experiment
        steps = len(self.observed.values)
        simulation = setup.model.simulate(points, setup.seeds[:1], steps, setup.burn_in)
        paths = np.array(simulation.series[:, 0][..., list(setup.outputs)], order="C")
        failed = np.flatnonzero(~(np.abs(paths) < _LARGEST).all(axis=(1, 2))).tolist()
        paths[failed] = np.nan
        return paths, {row: simulation.failures.get(row, OVERFLOWED) for row in failed}

    def evaluate(self, points: Floats) -> Evaluation:
        """Simulate and score rows that hold every parameter."""
        stored = len(self.observed.values) * len(self.experiment.model.outputs)
        return in_batches(self._batch, points, stored)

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
