"""A user's `step` rule in the vector loop, once it is seen to do there what it does in Python."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from abm_core.arrays import Flags, Floats
from abm_core.errors import quoted
from abm_core.model import Measurement, Model, Simulation, failure_at
from abm_core.moments import MomentSet
from abm_core.rule_model import FormulaModel
from abm_core.user_models.columns import Selection
from abm_core.user_models.rows import Rows
from abm_core.user_models.runner import Result
from abm_core.user_models.trials import Point
from abm_core.user_models.worker.tables import ReturnedTable
from abm_core.user_models.worker.tracing import StepFormula
from abm_core.vector_loop import FAULT

_COMPARED_STEPS = 8  # few, since chaos magnifies a difference in the last digit
_ROUNDING = 1e-6  # of an output's size


def compiled_rule(
    model: Model,
    traced: Mapping[str, Any] | str,
    selection: Selection,
    rows: Rows,
    trials: Mapping[Point, Result],
) -> "CompiledRule | str":
    """Compile a rule, or return a sentence on why it is slow.

    `traced` is its formula, or the reason why it has none. `trials` holds the rule's own results
    at some points under seed 1.
    """
    reason = traced
    if not isinstance(traced, str):
        rule = CompiledRule(model, StepFormula(**traced), selection, rows)
        tables = {point: each for point, each in trials.items() if isinstance(each, ReturnedTable)}
        if all(rule.agrees(point, selection.of(table)) for point, table in tables.items()):
            return rule
        reason = "its first steps came out otherwise when it was compiled"
    return f"Its step runs as plain Python, hundreds of times slower than it could, as {reason}."


class CompiledRule(FormulaModel):
    """It runs in this process, on every core: a formula can neither crash nor hang."""

    def __init__(
        self, model: Model, formula: StepFormula, selection: Selection, rows: Rows
    ) -> None:
        self.name, self.parameters, self.outputs = model.name, model.parameters, model.outputs
        self.shocks, self._rows = formula.shocks, rows
        every = ReturnedTable(np.array([formula.outputs]), tuple(formula.names))
        self.formula = formula._replace(outputs=selection.of(every)[0].tolist())
        for place, output in zip(self.formula.outputs, self.outputs, strict=True):
            self.formula = _kept_finite(self.formula, place, output.name)

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        numbers, steps = self._rows.numbers, self._rows.steps or burn_in + length
        kept = 1 if numbers else self._rows.sample or length
        simulation = super().simulate(points, seeds, kept, steps - kept)
        series = simulation.series
        series[list(simulation.failures)] = np.nan
        return Simulation(series.repeat(length, axis=2) if numbers else series, simulation.failures)

    def measure(
        self,
        points: Floats,
        seeds: Sequence[int],
        length: int,
        burn_in: int,
        moments: MomentSet,
        outputs: Sequence[int],
    ) -> Measurement:
        measure = Model.measure if self._rows.numbers or self._rows.sample else FormulaModel.measure
        return measure(self, points, seeds, length, burn_in, moments, outputs)

    def covers(self, points: Floats) -> Flags:
        """(n,) where the formula is the rule: it counts only as far as PARAMETERS says."""
        rows, covered = np.asarray(points, dtype=float), np.ones(len(points), dtype=bool)
        for column, low, high in self.formula.limits if len(rows) else ():
            covered &= (low <= rows[:, column]) & (rows[:, column] <= high)
        return covered

    def agrees(self, point: Point, expected: Floats) -> bool:
        """Whether its first rows under seed 1 are these."""
        expected = expected[:_COMPARED_STEPS]
        found = super().simulate(np.array([point]), [1], len(expected))
        if not np.isfinite(expected).all():
            return bool(found.failures)
        gaps = np.abs(found.series[0, 0] - expected)
        return bool((gaps <= _ROUNDING * np.abs(expected).max(axis=0)).all())

    def _failures(self, states: Floats, points: Floats, seeds: Sequence[int]) -> dict[int, str]:
        faults, failures = states[:, FAULT].T.astype(int), {}
        for row in np.flatnonzero(faults.any(axis=1)).tolist():
            first = np.flatnonzero(faults[row])[0]
            reason = self.formula.faults[faults[row, first] - 1]
            failures[row] = failure_at(self, reason, points[row], seeds[first])
        return failures


def _kept_finite(formula: StepFormula, place: int, name: str) -> StepFormula:
    """Make it a fault for an output to be NaN or infinite, even one that is not measured."""
    nodes, faults = list(formula.nodes), [*formula.faults, f"{quoted(name)} is not finite"]

    def added(*node: Any) -> int:
        nodes.append(node)
        return len(nodes) - 1

    number, zero = (added("constant", float(each).hex()) for each in (len(faults), 0))
    met = added("select", added("sub", place, place), number, zero)  # x - x is 0 or NaN
    return formula._replace(nodes=nodes, faults=faults, fault=added("first", formula.fault, met))
