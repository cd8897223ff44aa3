"""The weighted gaps to the target near one point, as a linear function of the unit cube."""

from functools import cached_property

import numpy as np

from abm_core import InputError
from abm_core.arrays import Flags, Floats
from calibration.objectives.msm import MomentScorer
from calibration.problem import Problem

ON_BOUND = 1e-3  # of a parameter's range
_FIRST_STEP, _STEPS, _FINE_STEP = 0.02, (1e-4, 0.1), 1e-6
_LONG_STEP = 0.3  # which sees a parameter that the model rounds to a few values


class Linearisation:
    """The gaps are the objective's residuals, or the default moments' if it has none.

    Attributes:
        gaps: (m,) weighted gaps at the point, averaged over the target's series.
        covariance: (m, m) of those gaps if the model is right, from target and simulations both.
    """

    def __init__(self, problem: Problem, unit: Floats) -> None:
        self.problem, self.unit = problem, unit
        self.scorer = (
            problem.prepare() if problem.objective.has_residuals else problem.moment_scorer()
        )
        self.labels = self.scorer.labels
        result = self.scorer.evaluate(problem.complete(problem.from_unit(unit)))
        if result.residuals is None or result.failures:
            reason = result.failures[0].rstrip(".")
            raise InputError(f"The simulation fails at these values ({reason}): choose others.")
        self.gaps: Floats = result.residuals[0].mean(axis=0)
        self.covariance = np.eye(len(self.gaps))
        if isinstance(self.scorer, MomentScorer):
            root = self.scorer.root_weights
            self.covariance = self.inflation * root @ self.scorer.covariance @ root.T

    @property
    def inflation(self) -> float:
        """What the simulations' own noise adds to the target's: 1 + 1/r for equal lengths."""
        problem = self.problem
        return 1 + problem.experiment.target.shape[1] / (problem.repetitions * problem.length)

    @property
    def on_bound(self) -> Flags:
        """(d,) whether each parameter sits on a bound."""
        return np.minimum(self.unit, 1 - self.unit) < ON_BOUND

    @cached_property
    def to_errors(self) -> Floats:
        """(m,) factors that turn weighted gaps into standard errors, whatever the weights."""
        return 1 / np.sqrt(np.maximum(np.diag(self.covariance), 1e-300))

    @cached_property
    def jacobian(self) -> Floats:
        """(m, d) over steps that move the gaps by about two errors, which ride over roughness.

        A column is NaN if the simulation fails on both sides.
        """
        first = self._differences(np.full(len(self.unit), _FIRST_STEP))
        speeds = np.nan_to_num(np.linalg.norm(first * self.to_errors[:, None], axis=0), nan=np.inf)
        steps = np.clip(2 / np.maximum(speeds, 1e-9), *_STEPS)
        second = self._differences(np.where(speeds == 0, _LONG_STEP, steps))
        return np.where(np.isnan(second) | ~second.any(axis=0), first, second)

    @cached_property
    def derivative(self) -> tuple[Floats, float] | None:
        """The exact Jacobian, in errors, and its relative accuracy; None for a rough model."""
        fine, twice = (
            self._differences(np.full(len(self.unit), step)) * self.to_errors[:, None]
            for step in (_FINE_STEP, 2 * _FINE_STEP)
        )
        sizes = np.linalg.norm(fine, axis=0)
        error = np.linalg.norm((fine - twice) / np.maximum(sizes, 1e-300))
        stepped = ((sizes == 0) & self.jacobian.any(axis=0)).any()
        return (fine, float(error)) if error < 1e-3 and not stepped else None

    def _differences(self, steps: Floats) -> Floats:
        """The slope of a parabola through three points, all on the inner side near a bound."""
        near = np.where(self.unit + steps > 1, -steps, steps)
        far = np.where((self.unit - steps < 0) | (self.unit + steps > 1), 2 * near, -near)
        points = self.problem.from_unit(self.unit + np.vstack([np.diag(near), np.diag(far)]))
        residuals = self.scorer.evaluate(self.problem.complete(points)).residuals
        assert residuals is not None
        first, second = np.split(residuals.mean(axis=1) - self.gaps, 2)
        first, second = first.T / near, second.T / far
        both = (first * far - second * near) / (far - near)
        return np.where(np.isnan(both), np.where(np.isnan(first), second, first), both)
