"""The emulator and the likelihood that a `basis-emulator` run's simulations give."""

import hashlib
import threading
from collections import OrderedDict
from dataclasses import dataclass, replace

import numpy as np

from abm_core.arrays import Floats
from abm_core.paths import is_deterministic
from calibration.emulators.basis import PathEmulator
from calibration.emulators.exclusive import exclusive
from calibration.emulators.failures import chance_of_success
from calibration.inference.base import Task
from calibration.inference.discrepancy import Layout, PathLikelihood
from calibration.inference.rounds import SamplerRound
from calibration.inference.sweeps import ChainState
from calibration.problem.path_fit import path_scorer
from calibration.study.rounds import of_type
from calibration.validation.errors import Errors, fresh_errors

_FRESH_SHARE = 0.2
_KEPT = 4
_FITS: OrderedDict[tuple[object, ...], "BasisFit"] = OrderedDict()
_LOCK = threading.Lock()


@dataclass(frozen=True, kw_only=True, eq=False)
class PathRound(SamplerRound):
    """Simulated paths, for the emulator to learn from or to be checked on.

    Attributes:
        units: (n, d) their points, on the unit cube.
        paths: (n, m) rows as `Layout` makes them; NaN where the simulation failed.
    """

    units: Floats
    paths: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class BasisFitRound(ChainState):
    """The emulator's fit, and the chains' start on it.

    Attributes:
        tuning: what the fit found, so that it need not be repeated: for a GP, (components, p).
        too_sure: whether its bands missed too many of the simulations that were held back.
    """

    tuning: Floats
    too_sure: bool


def simulated_paths(task: Task) -> tuple[Floats, Floats]:
    """The `units` and the `paths` of every `PathRound` so far."""
    rounds = of_type(task.rounds, PathRound)
    units = np.concatenate([each.units for each in rounds])
    return units, np.concatenate([each.paths for each in rounds])


def training_size(budget: int) -> int:
    """How many simulations the emulator learns from. The rest check it."""
    return budget - round(_FRESH_SHARE * budget)


class BasisFit:
    """Built once every simulation is in.

    Attributes:
        units, paths: what it learnt from: points on the unit cube, and rows as in `layout`.
        fresh_units, fresh_paths: simulations that it has not seen.
        noisy: whether each is one run of a random model.
    """

    def __init__(self, task: Task, kind: str, share: float, discrepancy: bool) -> None:
        self._problem, self.layout = task.problem, Layout(path_scorer(task.problem).observed)
        units, paths = simulated_paths(task)
        worked = ~np.isnan(paths[:, 0])
        training = np.arange(len(units)) < training_size(task.budget)
        self.units, self.paths = units[worked & training], paths[worked & training]
        self.fresh_units, self.fresh_paths = units[worked & ~training], paths[worked & ~training]
        self._success = chance_of_success(units, ~worked)
        tuning = next((each.tuning for each in of_type(task.rounds, BasisFitRound)), None)
        self.noisy = is_deterministic(task.problem.model) is False
        with exclusive():
            self.emulator = PathEmulator(
                self.units, self.paths, kind, share, tuning, noisy=self.noisy
            )
            if self.noisy:
                # A few runs show only some of the shapes that noise can take, so its variance is
                # also allowed at each step on its own.
                noise = np.square(self.emulator.leftover).sum(axis=1)
                self.layout = replace(self.layout, noise=noise)
            self.likelihood = PathLikelihood(self.emulator, self.layout, discrepancy)

    def log_likelihood(self, points: Floats) -> Floats:
        """At (n, d) natural points. Where simulations fail is all but impossible."""
        units = self._problem.to_unit(points)
        logs = self.likelihood(units)
        return logs if self._success is None else logs + np.log(self._success(units))

    def fresh_errors(self) -> Errors | None:
        """The errors of every weight at the fresh points; None if none of those worked."""
        if not len(self.fresh_units):
            return None
        weights = self.emulator.weights
        with exclusive():
            predicted = weights.predict(self.fresh_units)[0]
            gaps = self.emulator.weights_of(self.fresh_paths) - predicted
            each = [
                fresh_errors(gap, weights.covariance(self.fresh_units, column))
                for column, gap in enumerate(gaps.T)
            ]
        return Errors(
            np.concatenate([errors.standardised for errors in each]),
            np.concatenate([errors.pivoted for errors in each]),
        ).at(self._problem, np.tile(self.fresh_units, (len(each), 1)), predicted.T.ravel())


def basis_fit(task: Task, kind: str, share: float, discrepancy: bool) -> BasisFit:
    """Return the fit, which every round and every redraw would otherwise build again."""
    simulated = (array.tobytes() for array in simulated_paths(task))
    key = (task.problem, kind, share, discrepancy, hashlib.sha256(b"".join(simulated)).digest())
    with _LOCK:
        if (found := _FITS.get(key)) is not None:
            return found
    found = BasisFit(task, kind, share, discrepancy)
    with _LOCK:
        _FITS[key] = found
        while len(_FITS) > _KEPT:
            _FITS.popitem(last=False)
    return found
