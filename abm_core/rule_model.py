"""Small models that state only their rule for one step."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

from abm_core.lane_model import LaneModel
from abm_core.user_models.worker.step_rules import StepRule
from abm_core.user_models.worker.tracing import StepFormula, formula_of
from abm_core.vector_loop import compiled_step, state_rows

Numbers = tuple[float, ...]


class FormulaModel(LaneModel):
    """A `LaneModel` whose kernel is compiled from a `formula`."""

    formula: StepFormula
    kept: ClassVar[bool] = False  # whether its compiled kernel is kept on disk

    @cached_property
    def _advance_pointer(self) -> Any:
        return compiled_step(self.formula, self.kept)

    @property
    def _state_rows(self) -> int:
        return state_rows(self.formula)


class RuleModel(FormulaModel):
    """A built-in model with real parameters, and `step`, `start` and `shocks` as in a model file.

    Its rule is not guarded against faults: a series that overflows is still shown.
    """

    step: ClassVar[Callable[..., Any]]
    start: ClassVar[tuple[float, ...]]
    kept = True

    @cached_property
    def formula(self) -> StepFormula:  # type: ignore[override]
        """Its rule, traced."""
        rule = StepRule(type(self).step, self.start, self.shocks)
        ranges = {each.name: (each.low, each.high) for each in self.parameters}
        return formula_of(rule, ranges, guarded=False)
