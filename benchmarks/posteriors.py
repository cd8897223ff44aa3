"""ABC against the exact posterior of `ar1`, and `emulated` against `mcmc`, over many targets."""

import numpy as np

from abm_core.arrays import Floats
from benchmarks.table import Table
from calibration import Posterior, Problem, infer

_SEEDS = range(100, 110)
_HEADER = ["Method", "Simulations", "Largest gap in the mean, in sds", "Ratio of sds", "Agree"]


def run() -> list[Table]:
    rows = []
    for method in ("abc-rejection", "abc-mcmc", "abc-smc"):
        problems = [Problem("ar1", noise="independent", seed=seed) for seed in _SEEDS]
        found = [infer(problem, method, seed=problem.seed) for problem in problems]
        rows.append(_row(f"`{method}`, against the exact one", found, list(map(_exact, problems))))
    markets = [
        Problem("franke-westerhoff", "sigma_f,sigma_c", noise="independent", seed=s) for s in _SEEDS
    ]
    full = [infer(problem, "mcmc", seed=problem.seed) for problem in markets]
    found = [infer(problem, "emulated", seed=problem.seed) for problem in markets]
    spent = np.mean([posterior.simulations for posterior in full])
    rows.append(_row(f"`emulated`, against `mcmc` with {spent:,.0f}", found, list(map(_of, full))))
    return [Table("Each method with its default settings, on ten targets.", _HEADER, rows)]


def _of(posterior: Posterior) -> Floats:
    return posterior.table[["mean", "sd"]].to_numpy()


def _exact(problem: Problem) -> Floats:
    """Normal, as the bounds are many sds away."""
    series = problem.experiment.target.ravel()
    before = np.append(0, series[:-1])
    return np.array([[before @ series / (before @ before), (before @ before) ** -0.5]])


def _row(label: str, found: list[Posterior], known: list[Floats]) -> list[str]:
    (means, sds), (true_means, true_sds) = np.transpose(list(map(_of, found))), np.transpose(known)
    gaps, ratios = np.abs(means - true_means) / true_sds, sds / true_sds
    agree = ((gaps < 0.5) & (np.abs(np.log(ratios)) < np.log(1.5))).all(axis=0)
    spent = np.mean([posterior.simulations for posterior in found])
    spread = f"{ratios.min():.2f} to {ratios.max():.2f}"
    return [label, f"{spent:,.0f}", f"{gaps.max():.2f}", spread, f"{agree.sum()} of {len(agree)}"]
