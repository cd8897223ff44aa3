"""The target as ABC sees it: its moments, and the errors with which it was observed."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from abm_core.arrays import Floats
from abm_core.paths import Gauge, is_deterministic
from abm_core.seeds import Stream, generator
from calibration.inference.rows import for_each_row
from calibration.objectives.experiment import Experiment, Measured
from calibration.objectives.observations import LEAST_RANDOM_ERROR, observe
from calibration.objectives.path import PathObjective
from calibration.objectives.weights import root_of_weights
from calibration.problem import Problem

_PERTURBED = 200  # copies of a path, which show what its errors do to its moments


class ObservedTarget:
    """Of a target with several series, it is the first.

    Simulated data must be as noisy as the real, or the posterior is too narrow. So errors of
    observation are added to it, and count in the distance too.

    Attributes:
        values: (rows, outputs); None for published numbers.
        errors: (rows, outputs) the standard errors of a path, if it has any.
        moment_errors: (m,) those of published numbers, if any has one; 0 for the others.
        moments: (m,) the target's.
        covariance: (m, m) how far the moments of such a target vary.
        root_weights: (m, m) as in `MomentScorer`.
    """

    def __init__(self, problem: Problem) -> None:
        self.scorer = scorer = problem.moment_scorer()
        setup = problem.experiment
        self.values = None if problem.targets else setup.target[0]
        self.errors: Floats | None = None
        self.moment_errors: Floats | None = None
        self.moments, self.root_weights = scorer.target[0], scorer.root_weights
        self._covariance: Floats | None = None
        if problem.shape == "path":
            self._observe_path(problem)
        elif (stated := ~np.isnan(scorer.stated_errors)).any():
            self.moment_errors = np.nan_to_num(scorer.stated_errors)
            spread = scorer.model_covariance(setup.reference_point)
            self._widen(scorer.covariance + np.where(np.outer(stated, stated), spread, 0))

    @property
    def covariance(self) -> Floats:
        """See the class."""
        return self.scorer.covariance if self._covariance is None else self._covariance

    def simulate(self, on: Experiment, row: Floats, seed: int) -> Floats:
        """(rows, outputs) data like the target from `on`'s model, errors included."""
        own = self.scorer.experiment
        values = replace(own, model=on.model, outputs=on.outputs, burn_in=on.burn_in).imitate(
            row, seed
        )
        return values if self.errors is None else values + _shocks(self.errors, seed)

    def measure(self, on: Experiment, row: Floats, seed: int) -> tuple[Floats, str]:
        """(m,) the moments of such data, and why its simulation failed if it did."""
        if self.errors is not None and np.isfinite(values := self.simulate(on, row, seed)).all():
            with np.errstate(all="ignore"):
                return self.scorer.measure_stored(values), ""
        measured, failures = self.scorer.measure(row[None], [seed], as_target=True, on=on)
        moments = measured.ravel()
        if self.moment_errors is not None:
            moments = moments + _shocks(self.moment_errors, seed)
        return moments, failures.get(0, "")

    def measure_many(self, rows: Floats, seeds: list[int]) -> Measured:
        """The same for each row under each seed: (rows, seeds, m), and the failures by row."""
        setup = self.scorer.experiment
        distinct = seeds[:1] if is_deterministic(setup.model) else seeds
        if self.errors is None:
            measured, failures = self.scorer.measure(rows, distinct, as_target=True)
            errors = (
                np.zeros(len(self.moments)) if self.moment_errors is None else self.moment_errors
            )
            return measured + np.array([_shocks(errors, seed) for seed in seeds]), failures
        measured = np.empty((len(rows), len(seeds), len(self.moments)))
        shocks = np.array([_shocks(self.errors, seed) for seed in seeds])

        def measure(row: int) -> str:
            paths = np.array([setup.imitate(rows[row], seed) for seed in distinct])
            with np.errstate(all="ignore"):
                measured[row] = self.scorer.measure_stored(paths + shocks)
            lost = np.flatnonzero(~np.isfinite(paths).all(axis=(1, 2)))
            return self.measure(setup, rows[row], distinct[lost[0]])[1] if len(lost) else ""

        reasons = for_each_row(measure, len(rows))
        return measured, {row: reason for row, reason in enumerate(reasons) if reason}

    def _observe_path(self, problem: Problem) -> None:
        setup, objective, stated = problem.experiment, problem.objective, Gauge(0)
        if isinstance(objective, PathObjective):
            stated = Gauge(objective.absolute_error, objective.relative_error)
        observed = observe(replace(setup, length=int(setup.steps.max()) + 1), stated)
        errors, random = observed.errors, not is_deterministic(problem.model)
        if observed.estimated and random:
            # The least error only guards sse's division. It is no part of the data.
            least = LEAST_RANDOM_ERROR * observed.values.std(axis=0)
            errors = np.where(errors > 1.001 * least, errors, 0)
            if not errors.any():
                return
        self.values, self.errors = observed.values, errors
        self.moments = self.scorer.measure_stored(observed.values)
        rng = generator(setup.seed, Stream.SPREAD, 1)
        copies = (
            self.values + errors * rng.standard_normal(errors.shape) for _ in range(_PERTURBED)
        )
        measured = np.array([self.scorer.measure_stored(copy) for copy in copies])
        measured, own = measured[np.isfinite(measured).all(axis=1)], self.scorer.covariance
        if len(measured) > 2:
            added = np.atleast_2d(np.cov(measured, rowvar=False))
            # A model without noise has only a nominal covariance, kept where errors add nothing.
            still = np.diag(added) <= np.square(1e-9 * self.moments)
            self._widen(added + (own if random else np.diag(np.diag(own) * still)))

    def _widen(self, covariance: Floats) -> None:
        self._covariance, objective = covariance, self.scorer.objective
        if objective.weights != "identity" and objective.matrix is None:
            diagonal = objective.weights == "diagonal"
            self.root_weights = root_of_weights(covariance, self.scorer.labels, diagonal=diagonal)


@lru_cache(maxsize=16)
def observed_target(problem: Problem) -> ObservedTarget:
    """Study a problem's target once."""
    return ObservedTarget(problem)


def _shocks(errors: Floats, seed: int) -> Floats:
    return errors * generator(seed, Stream.TARGET, 2).standard_normal(errors.shape)
