"""The treed GP on Brock-Hommes, whose fitness has cliffs: as an emulator, and as a search."""

import numpy as np

from benchmarks.table import Table
from calibration import Problem, compare
from calibration.comparison.standings import standings
from calibration.comparison.table import standings_table
from calibration.emulators.belief import BAND
from calibration.emulators.gp import GaussianProcess
from calibration.emulators.treed import TreedGP
from calibration.emulators.warp import Warp
from calibration.problem.sampling import sobol_points

PROBLEM = Problem("brock-hommes", "g2,g4", length=100, repetitions=3)


def run() -> list[Table]:
    errors = np.median([_errors(seed) for seed in range(5)], axis=0)
    rows = [
        [name, *(f"{x:.2f}" for x in own)]
        for name, own in zip(("Treed", "Matérn 5/2"), errors, strict=True)
    ]
    headings = ["GP", "Median error", "Root mean square error", "Share in the 95% band"]
    comparison = compare(PROBLEM, "bo:kernel=treed,bo,random", 10, 50, 20)
    table = standings_table(comparison, standings(comparison))
    return [
        Table("Log fitness from 100 points, at 500 others: medians over 5 seeds.", headings, rows),
        Table("Searches of 20 points and then 30.", list(table.columns), table.to_numpy().tolist()),
    ]


def _errors(seed: int) -> list[list[float]]:
    rng, problem = np.random.default_rng(seed), PROBLEM.replace(seed=seed)
    units = np.vstack([sobol_points(100, 2, rng), rng.random((500, 2))])
    values = problem.evaluate(problem.from_unit(units)).values
    seen, fresh = (~np.isnan(values) & own for own in (np.arange(600) < 100, np.arange(600) >= 100))
    logs = Warp.suited_to(values[seen]).forward(values)
    treed = TreedGP.sampled(units[seen], logs[seen], rng).predict(units[fresh], noise=True)
    gp = GaussianProcess(units[seen], logs[seen]).fit()
    mean, deviation = gp.predict(units[fresh])
    noise = gp.hyperparameters["noise"][0] * logs[seen].var(ddof=1)
    found = []
    for centre, spread in (treed, (mean, np.sqrt(np.square(deviation) + noise))):
        gaps = np.abs(centre - logs[fresh])
        found.append(
            [np.median(gaps), np.sqrt(np.square(gaps).mean()), np.mean(gaps < BAND * spread)]
        )
    return [[float(each) for each in row] for row in found]
