"""A refitted surface for a slow model, from an emulator of its residuals."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.seeds import Stream, generator
from abm_core.workers import worker_count
from calibration.emulators.exclusive import exclusive
from calibration.emulators.residuals import ResidualEmulator
from calibration.objectives.evaluation import Evaluation, all_failed, joined
from calibration.problem import Problem
from calibration.problem.edges import made_feasible
from calibration.problem.sampling import sobol_points
from calibration.surfaces.grid import Surface, emptied
from calibration.surfaces.refitted import refitting

_ROUNDS = 4  # after the first half of the budget, which is spread over the box
_FEWEST = 4


def refit_budget(dimension: int) -> int:
    """The simulated points behind an emulated, refitted surface."""
    return min(24 * dimension, 240)


def emulating(full: Surface, scored: Problem, budget: int) -> Iterator[Surface]:
    """Yield ever better emulations of a refitted surface.

    Each round simulates the refitted points of some cells. That tests the emulator where the
    surface relies on it, and then teaches it there.
    """
    if not scored.objective.has_residuals:
        raise InputError(f"{scored.objective.name} has no residuals to emulate: hold the others.")
    rng, shown = generator(scored.seed, Stream.DESIGN, 2), emptied(full, 0)
    design = sobol_points(max(_FEWEST, budget // 2), scored.dimension, rng)
    fresh = scored.from_unit(made_feasible(scored, design, np.ones(design.shape, dtype=bool)))
    points, results, error = fresh[:0], list[Evaluation](), np.nan
    promised = None
    for _ in range(_ROUNDS + 1):
        for start in range(0, len(fresh), size := worker_count()):
            results.append(scored.evaluate(fresh[start : start + size]))
            yield replace(shown, progress=min(0.99, (len(points) + start) / budget))
        points, seen = np.vstack([points, fresh]), joined(results)
        if np.count_nonzero(~seen.failed) < _FEWEST:
            raise all_failed(seen.failures.values())
        if promised is not None:
            error = _typical_factor(promised, seen.values[-len(fresh) :])
        for stage in refitting(emptied(full), _Emulation.of(scored, points, seen)):
            latest = stage
            yield replace(shown, progress=min(0.99, len(points) / budget))
        shown = replace(latest, emulated_from=len(points), emulation_error=error)
        latest.check()
        cells = _to_test(latest.values.ravel(), (budget - len(design)) // _ROUNDS, rng)
        assert latest.points is not None
        fresh, promised = (
            latest.points.reshape(-1, scored.dimension)[cells],
            latest.values.flat[cells],
        )
    yield replace(shown, progress=1.0)


def _to_test(values: Floats, count: int, rng: np.random.Generator) -> np.ndarray:
    """Some cells, the better ones more often."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    chances = np.linspace(1, 0.1, len(order)) ** 2
    return rng.choice(order, np.clip(count, 1, len(order)), False, chances / chances.sum())


def _typical_factor(promised: Floats, found: Floats) -> float:
    """The median factor between two fitnesses, each with 1 added. A failure is infinitely off."""
    ratios = (1 + np.nan_to_num(found, nan=np.inf)) / (1 + promised)
    return float(np.median(np.maximum(ratios, 1 / ratios)))


class _Emulation(Problem):
    """A problem whose fitness comes from an emulator. It fails where the nearest point failed."""

    _emulator: ResidualEmulator
    _seen: Floats
    _failed: np.ndarray

    @classmethod
    def of(cls, problem: Problem, points: Floats, seen: Evaluation) -> "_Emulation":
        assert seen.residuals is not None
        units, worked, copy = problem.to_unit(points), ~seen.failed, cls.__new__(cls)
        emulator = ResidualEmulator(units[worked], seen.residuals[worked], problem.objective.total)
        with exclusive():
            emulator.gp.fit()
        vars(copy).update(vars(problem), _emulator=emulator, _seen=units, _failed=seen.failed)
        return copy

    def evaluate(self, points: ArrayLike) -> Evaluation:
        units, allowed = self.to_unit(points), self.feasible(points)
        units = units[allowed]
        residuals = self._emulator.residuals(units)
        distances = np.square(self._seen).sum(axis=1) - 2 * units @ self._seen.T
        failed = self._failed[distances.argmin(axis=1)]
        residuals[failed] = np.nan
        values = self.objective.total(residuals)
        reasons = dict.fromkeys(np.flatnonzero(failed).tolist(), "the nearest simulation failed")
        return Evaluation(values, values[:, None], residuals, reasons).among_ruled_out(allowed)
