"""The emulator and the likelihood that a `basis-emulator` run's simulations give."""

import hashlib
import threading
from collections import OrderedDict

import numpy as np

from abm_core.arrays import Floats
from calibration.emulators.basis import PathEmulator
from calibration.emulators.exclusive import exclusive
from calibration.emulators.failures import chance_of_success
from calibration.inference.base import Task, gathered
from calibration.inference.discrepancy import Layout, PathLikelihood
from calibration.problem.path_fit import path_scorer
from calibration.validation.errors import Errors, fresh_errors

_FRESH_SHARE = 0.2
_KEPT = 4
_FITS: OrderedDict[tuple[object, ...], "BasisFit"] = OrderedDict()
_LOCK = threading.Lock()


def training_size(budget: int) -> int:
    """How many simulations the emulator learns from. The rest check it."""
    return budget - round(_FRESH_SHARE * budget)


class BasisFit:
    """Built once every simulation is in.

    Attributes:
        units, paths: what it learnt from: points on the unit cube, and rows as in `layout`.
        fresh_units, fresh_paths: simulations that it has not seen.
    """

    def __init__(self, task: Task, kind: str, share: float, discrepancy: bool) -> None:
        self._problem, self.layout = task.problem, Layout(path_scorer(task.problem).observed)
        units, paths = gathered(task.rounds, "units"), gathered(task.rounds, "paths")
        worked = ~np.isnan(paths[:, 0])
        taught = np.arange(len(units)) < training_size(task.budget)
        self.units, self.paths = units[worked & taught], paths[worked & taught]
        self.fresh_units, self.fresh_paths = units[worked & ~taught], paths[worked & ~taught]
        self._success = chance_of_success(units, ~worked)
        tuning = next((each["tuning"] for each in task.rounds if "tuning" in each), None)
        with exclusive():
            self.emulator = PathEmulator(self.units, self.paths, kind, share, tuning)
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
            gaps = self.emulator.weights_of(self.fresh_paths) - weights.predict(self.fresh_units)[0]
            each = [
                fresh_errors(gap, weights.covariance(self.fresh_units, column))
                for column, gap in enumerate(gaps.T)
            ]
        return Errors(
            np.concatenate([errors.standardised for errors in each]),
            np.concatenate([errors.pivoted for errors in each]),
        )


def basis_fit(task: Task, kind: str, share: float, discrepancy: bool) -> BasisFit:
    """Return the fit, which every round and every redraw would otherwise build again."""
    simulated = (gathered(task.rounds, name).tobytes() for name in ("units", "paths"))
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
