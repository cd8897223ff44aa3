"""Posteriors on the paths of random models: 20 targets simulated at each model's defaults."""

import numpy as np

from benchmarks.table import Table
from calibration import Posterior, Problem

_TARGETS = 20
_CASES = (
    ("meningitis", "abc-smc"),
    ("meningitis", "basis-emulator"),
    ("hiv-network", "basis-emulator"),
    ("drug-market", "basis-emulator"),
)


def run() -> list[Table]:
    headings = ["Model", "Method", "Intervals that hold the truth", "Median SD", "Runs that warn"]
    return [Table(__doc__, headings, [_row(*case) for case in _CASES])]


def _row(model: str, method: str) -> list[str]:
    held, spreads, warned = [], [], 0
    for seed in range(_TARGETS):
        problem = Problem(model, seed=seed)
        table = (posterior := Posterior(problem, method, seed=seed).finish()).table
        held.append((table["low"] < problem.held) & (problem.held < table["high"]))
        spreads.append(table["sd"])
        warned += bool(posterior.warnings)
    counts = ", ".join(map(str, np.sum(held, axis=0)))
    return [
        model,
        method,
        counts,
        ", ".join(f"{x:.2g}" for x in np.median(spreads, axis=0)),
        str(warned),
    ]
