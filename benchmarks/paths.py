"""The path objectives under faults in the data, and the coverage of `basis-emulator`."""

import numpy as np
from scipy.optimize import minimize

from abm_core.arrays import Floats
from benchmarks.table import Table
from calibration import Posterior, Problem, infer
from calibration.inference.basis_emulator import BasisEmulator
from calibration.inference.basis_fit import BasisFitRound
from calibration.objectives import get_objective
from calibration.problem.path_fit import path_scorer
from calibration.study.rounds import of_type

FREE, TRUTH = ("D1", "D3"), 0.3
FAULTS = {
    "None": (0.0, 0.0),
    "An offset of 0.12": (0.12, 0.0),
    "5% outliers, 1.5 too high": (0.0, 0.05),
    "Both": (0.12, 0.05),
}
SEEDS, POSTERIORS = range(50), range(20)


def run() -> list[Table]:
    faults = Table(
        f"Buckets, 200 steps, errors of 0.1, D1 and D3 free (truth {TRUTH}): mean estimates over "
        f"{len(SEEDS)} targets, and their root mean square distance from the truth.",
        ["Fault in the data", "`sse`", "Distance", "`thin-profile`", "Distance"],
        [
            [name, *_summary("sse", *fault), *_summary("thin-profile", *fault)]
            for name, fault in FAULTS.items()
        ],
    )
    posteriors = Table(
        f"`basis-emulator` at its defaults, on {len(POSTERIORS)} synthetic targets whose D1 and "
        "D3 are drawn from the prior.",
        ["Weights", "95% intervals that hold the truth", "Median SD", "Emulator check fails"],
        [_coverage(weights) for weights in ("gp", "linear", "forest")],
    )
    return [faults, posteriors]


def spoiled(objective: str, seed: int, offset: float = 0.0, outliers: float = 0.0) -> Problem:
    """The right simulator's observations, with faults added, as a user's data."""
    stated = get_objective(objective).with_settings({"absolute_error": 0.1})
    clean = Problem("buckets", FREE, objective=stated, length=200, seed=seed)
    values = path_scorer(clean).observed.values + offset
    values += 1.5 * (np.random.default_rng(seed).random(values.shape) < outliers)
    return clean.replace(data=values)


def estimate(problem: Problem) -> Floats:
    """The objective's own minimum, found by SciPy from the middle of the box."""
    return minimize(
        lambda point: problem.evaluate(point).values[0],
        problem.bounds.mean(axis=1),
        method="Nelder-Mead",
        bounds=problem.bounds,
        options={"xatol": 1e-4, "fatol": 1e-3},
    ).x


def _summary(objective: str, offset: float, outliers: float) -> list[str]:
    found = np.array([estimate(spoiled(objective, seed, offset, outliers)) for seed in SEEDS])
    distance = np.sqrt(np.square(found - TRUTH).sum(axis=1).mean())
    return ["{:.3f}, {:.3f}".format(*found.mean(axis=0)), f"{distance:.3f}"]


def _coverage(weights: str) -> list[str]:
    runs = [_posterior(weights, seed) for seed in POSTERIORS]
    tables = [each.table.assign(truth=each.problem.held) for each in runs]
    held = sum(table["truth"].between(table["low"], table["high"]).sum() for table in tables)
    failed = sum(fit.too_sure for each in runs for fit in of_type(each.rounds, BasisFitRound))
    spread = np.median([table["sd"] for table in tables])
    return [weights, f"{held} of {2 * len(runs)}", f"{spread:.3f}", f"{failed} of {len(runs)}"]


def _posterior(weights: str, seed: int) -> Posterior:
    problem = Problem("buckets", FREE, objective="sse", length=200, seed=seed)
    truth = problem.from_unit(np.random.default_rng(seed).random(len(FREE)))
    problem = problem.replace(fixed=dict(zip(FREE, truth, strict=True)))
    return infer(problem, BasisEmulator(weights=weights), seed=seed)
