"""A surface against black-it's MSM loss, fed by the plain numba simulator."""

from functools import partial
from importlib.metadata import version

import numpy as np
from black_it.loss_functions.msm import MethodOfMomentsLoss
from scipy.stats import kurtosis
from statsmodels.tsa.stattools import acf

from abm_core.arrays import Floats
from benchmarks import plain_loop, workload
from benchmarks.table import Table
from benchmarks.timing import best_seconds
from calibration import Problem, surface

_EVERY = 67  # black-it takes a sample of the cells, as its cost is the same at each


def run() -> list[Table]:
    # black-it averages moments over repetitions against one target, as independent noise does.
    problem, side = workload.problem(noise="independent"), workload.SIDE
    ours = surface(problem, side)
    rows = workload.rows(ours)[::_EVERY]
    weights = workload.scorer(problem).root_weights ** 2
    losses = {
        "its own 18 moments (the default)": MethodOfMomentsLoss(),
        "our 7, by SciPy and statsmodels": MethodOfMomentsLoss(weights, None, _library_moments),
        "our 7, by numba": MethodOfMomentsLoss(weights, None, plain_loop.moments),
    }
    jobs = [partial(_fitness, loss, problem, rows) for loss in losses.values()]
    gap = max(workload.checked_gap(ours.values.ravel()[::_EVERY], job()) for job in jobs[1:])
    fast, *slow = best_seconds([lambda: surface(problem, side), *jobs])
    rate = ours.values.size / fast
    table = [["Fitscape", f"{rate:,.0f}", ""]]
    for label, seconds in zip(losses, slow, strict=True):
        ratio = rate * seconds / len(rows)
        table.append([f"black-it, {label}", f"{len(rows) / seconds:,.0f}", f"{ratio:.0f}"])
    return [
        Table(
            f"black-it {version('black-it')} on {len(rows)} cells of the {side} x {side} surface. "
            f"Largest relative difference in fitness on our moments: {gap:.0e}.",
            ["Loss", "Points a second", "Fitscape's lead"],
            table,
        )
    ]


def _fitness(loss: MethodOfMomentsLoss, problem: Problem, rows: Floats) -> Floats:
    target, values = problem.experiment.target[0], []
    for theta in rows:
        generators = map(np.random.default_rng, problem.experiment.seeds)
        ensemble = np.array([plain_loop.simulate(theta, problem.length, rng) for rng in generators])
        values.append(loss.compute_loss(ensemble[:, :, None], target))
    return np.array(values)


def _library_moments(series: Floats) -> Floats:
    level, size, square = (acf(x, nlags=5, fft=False) for x in (series, abs(series), series**2))
    tails = kurtosis(series, fisher=False)
    return np.array([series.var(), tails, level[1], size[1], square[1], size[5], square[5]])
