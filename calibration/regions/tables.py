"""Points as tables: those chosen, and predicted positives checked by simulation."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm_core import InputError
from abm_core.arrays import Floats
from calibration.problem import Problem
from calibration.regions.evidence import RegionEvidence
from calibration.study.columns import typed_table, with_columns

_AT_ONCE = 20


class Verification(NamedTuple):
    """`table` has every predicted positive; `outcome` is empty for one that was not simulated."""

    table: pd.DataFrame
    simulated: int
    confirmed: int
    failed: int

    def in_words(self) -> str:
        """How many held."""
        if not self.simulated:
            return "The trees predict no positive in the pool, so there is nothing to verify."
        failed = f" The simulation failed at {self.failed:,}." if self.failed else ""
        return (
            f"Simulation confirms {self.confirmed:,} of {self.simulated:,} predicted positives "
            f"({self.confirmed / self.simulated:.0%}), out of {len(self.table):,} in the pool."
            f"{failed}"
        )


def points_table(problem: Problem, points: Floats, columns: Mapping[str, Any]) -> pd.DataFrame:
    """Tabulate points of the unit cube in natural units."""
    table = typed_table(problem.parameters, problem.from_unit(points))
    return with_columns(table.rename_axis("point"), columns)


def history(problem: Problem, evidence: RegionEvidence) -> pd.DataFrame:
    """One row a chosen point."""
    rounds = [each.number for each in evidence.rounds for _ in each.points]
    columns = _outcomes(evidence, evidence.values(), evidence.failures)
    return points_table(problem, evidence.points, {"round": rounds, **columns})


def verifying(
    problem: Problem, evidence: RegionEvidence, positives: pd.DataFrame, points: Floats
) -> Iterator[Verification]:
    """Simulate `points`, which are the first of the positives, a few at a time."""
    if problem.model.unavailable:
        raise InputError(problem.model.unavailable)
    values = np.full((len(positives), len(evidence.criterion.measures)), np.nan)
    failures = [""] * len(positives)
    for start in range(0, max(len(points), 1), _AT_ONCE):
        end = min(start + _AT_ONCE, len(points))
        if end:
            values[start:end], reasons = evidence.criterion.measure(problem, points[start:end])
            failures[start:end] = [reasons.get(row, "") for row in range(end - start)]
        columns = _outcomes(evidence, values, failures)
        columns["outcome"][end:] = ""
        counts = (int(np.sum(columns["outcome"] == word)) for word in ("met", "failed"))
        yield Verification(with_columns(positives, columns), end, *counts)


def _outcomes(evidence: RegionEvidence, values: Floats, failures: list[str]) -> dict[str, Any]:
    margins = evidence.criterion.margins(values, evidence.first)
    outcomes = np.select([margins >= 0, margins < 0], ["met", "not met"], "failed")
    measures = dict(zip(evidence.criterion.measures, values.T, strict=True))
    return measures | {"outcome": outcomes, "failure": failures}
