"""The bias of BEGRS on a VAR with 16 free coefficients: the experiment in Barde's Table 1."""

import tempfile
import time
from pathlib import Path

import numpy as np

from abm_core.seeds import Stream, simulation_seeds
from benchmarks.table import Table, verdict
from calibration import Posterior, Problem
from calibration.inference.begrs.nuts import Density
from calibration.inference.begrs.rounds import SurrogateRound
from calibration.inference.begrs.surrogate import OneStepSurrogate

_DATA_SETS = 200
_LENGTH = 200
_TARGET = 0.07
# Its last column, for 1,000 inducing points, by the rows of B.
_PAPER = (
    (-0.020, 0.003, -0.015, 0.044),
    (0.056, 0.026, 0.014, 0.010),
    (-0.000, 0.033, 0.004, -0.065),
    (0.036, 0.045, -0.017, -0.044),
)


def run() -> list[Table]:
    problem = Problem("var1", length=_LENGTH)
    posterior, started = Posterior(problem, "begrs"), time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        posterior.folder = Path(folder)
        held = next(each for each in posterior.advance() if isinstance(each, SurrogateRound))
        surrogate = OneStepSurrogate.of(held)
    trained = time.process_time()

    seeds = simulation_seeds(0, _DATA_SETS, Stream.TARGET)
    data = problem.model.simulate(problem.held[None], seeds, _LENGTH).series[0]
    middle = np.full(problem.dimension, 0.5)
    modes = [Density(surrogate, series, posterior.prior).mode(middle)[0] for series in data]
    each = (time.process_time() - trained) / _DATA_SETS
    ours = problem.from_unit(modes) - problem.held
    least = [np.linalg.lstsq(x[:-1], x[1:])[0].T.ravel() - problem.held for x in data]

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
        f"({posterior.simulations:,} series, {len(surrogate.inducing)} inducing points). Training "
        f"took {trained - started:.0f} s of processor time, and each mode {each:.2f} s. "
        f"{verdict(f'No bias above {_TARGET}', np.abs(bias).max() <= _TARGET)}."
    )
    header = ["Coefficient", "Truth", "Bias", "SD", "Least squares' bias", "Its SD", "Paper's bias"]
    return [Table(caption, header, rows)]
