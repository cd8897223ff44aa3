"""The bias of BEGRS: on Barde's VAR with 16 free coefficients, and by lags on Brock-Hommes."""

import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from abm_core.arrays import Floats
from abm_core.seeds import Stream, simulation_seeds
from benchmarks.table import Table
from calibration import Posterior, Problem
from calibration.inference.begrs.nuts import Density
from calibration.inference.begrs.rounds import SurrogateRound
from calibration.inference.begrs.surrogate import OneStepSurrogate

_DATA_SETS = 200
_LENGTH = 200
# Its last column, for 1,000 inducing points, by the rows of B.
_PAPER = (
    (-0.020, 0.003, -0.015, 0.044),
    (0.056, 0.026, 0.014, 0.010),
    (-0.000, 0.033, 0.004, -0.065),
    (0.036, 0.045, -0.017, -0.044),
)
_PAPERS_LARGEST = {0.0: 0.056, 0.25: 0.034, 0.5: 0.065}  # of its Table A-1, by the correlation


class Modes(NamedTuple):
    """One surrogate's errors (data sets, d) on some `data`, and what they cost."""

    data: Floats
    errors: Floats
    cost: str


def run() -> list[Table]:
    by_rho = {
        rho: _modes(Problem("var1", fixed={"rho": rho}, length=_LENGTH)) for rho in _PAPERS_LARGEST
    }
    rows = [
        [f"{rho:g}", *(f"{x:.3f}" for x in (*map(_largest, _both(modes)), _PAPERS_LARGEST[rho]))]
        for rho, modes in by_rho.items()
    ]
    header = ["rho", "BEGRS", "Least squares", "The paper"]
    return [_coefficients(by_rho[0.5]), Table("The largest bias.", header, rows), _lags()]


def _modes(problem: Problem, lags: int = 0) -> Modes:
    posterior, started = Posterior(problem, "begrs", lags=lags), time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        posterior.folder = Path(folder)
        held = next(each for each in posterior.advance() if isinstance(each, SurrogateRound))
        surrogate = OneStepSurrogate.of(held)
    trained = time.process_time()

    seeds = simulation_seeds(0, _DATA_SETS, Stream.TARGET)
    data = problem.model.simulate(problem.complete(problem.held), seeds, problem.length).series[0]
    middle = np.full(problem.dimension, 0.5)
    modes = [Density(surrogate, series, posterior.prior).mode(middle)[0] for series in data]
    cost = (
        f"{posterior.simulations:,} series, {len(surrogate.inducing)} inducing points, "
        f"{trained - started:.0f} s of processor time to train, and "
        f"{(time.process_time() - trained) / _DATA_SETS:.2f} s a mode"
    )
    return Modes(data, problem.from_unit(modes) - problem.held, cost)


def _both(modes: Modes) -> tuple[Floats, Floats]:
    """The errors of BEGRS, and those of least squares."""
    least = [np.linalg.lstsq(x[:-1], x[1:])[0].T.ravel() for x in modes.data]
    return modes.errors, least - Problem("var1").held


def _largest(errors: Floats) -> float:
    return float(np.abs(errors.mean(axis=0)).max())


def _lags() -> Table:
    problem, rows = Problem("brock-hommes", "g2,b2"), []
    for lags in (1, 3):
        _, errors, cost = _modes(problem, lags)
        pairs = zip(problem.held + errors.mean(axis=0), errors.std(axis=0), strict=True)
        rows.append([str(lags), *(f"{mean:.3f} ({sd:.3f})" for mean, sd in pairs), cost])
    caption = f"Brock-Hommes: the mode's mean (SD) on {_DATA_SETS} data sets of 1,000 steps."
    return Table(caption, ["Lags", "g2 = 0.9", "b2 = 0.2", "Cost"], rows)


def _coefficients(modes: Modes) -> Table:
    problem, (ours, least) = Problem("var1"), _both(modes)
    bias, least_bias, paper = ours.mean(axis=0), np.mean(least, axis=0), np.ravel(_PAPER)
    columns = (problem.held, bias, ours.std(axis=0), least_bias, np.std(least, axis=0), paper)
    rows = [
        [name, *(f"{column[row]:.3f}" for column in columns)]
        for row, name in enumerate(problem.free)
    ]
    worst = [f"{np.abs(column).max():.3f}" for column in (bias, least_bias, paper)]
    rows.append(["Largest", "", worst[0], "", worst[1], "", worst[2]])
    caption = (
        f"The posterior mode on {_DATA_SETS} data sets of {_LENGTH} steps, from one surrogate "
        f"({modes.cost})."
    )
    header = ["Coefficient", "Truth", "Bias", "SD", "Least squares' bias", "Its SD", "Paper's bias"]
    return Table(caption, header, rows)
