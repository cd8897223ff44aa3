"""A surface against a plain numba loop."""

import numpy as np

from abm_core.arrays import Floats
from benchmarks import plain_loop, workload
from benchmarks.table import Table, verdict
from benchmarks.timing import best_seconds
from calibration import surface


def run() -> list[Table]:
    problem, side = workload.problem(), workload.SIDE
    ours = surface(problem, side)
    rows, scorer = workload.rows(ours), workload.scorer(problem)
    seeds, weights = problem.experiment.seeds, np.diag(scorer.root_weights) ** 2

    def plain(points: Floats) -> Floats:
        return plain_loop.fitness(points, seeds, problem.length, scorer.target, weights)

    one_by_one = np.concatenate([plain(row[None]) for row in rows])
    gap = workload.checked_gap(ours.values.ravel(), one_by_one)
    fast, slow = best_seconds([lambda: surface(problem, side), lambda: plain(rows)])
    steps = len(rows) * problem.repetitions * problem.length
    figures = [f"{1e9 * fast / steps:.1f}", f"{1e9 * slow / steps:.1f}", f"{slow / fast:.1f}"]
    return [
        Table(
            f"{side} x {side} points, {problem.repetitions} repetitions of {problem.length:,} "
            f"steps, in {fast:.3f} s. Largest relative difference in fitness: {gap:.0e}.",
            ["Fitscape, ns a step", "Plain loop, ns a step", "Ratio", "Target"],
            [[*figures, verdict("at least 5", slow / fast >= 5)]],
        )
    ]
