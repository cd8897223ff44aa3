"""The scales on which the dashboard starts a model. Python and the command keep the model's own."""

from collections.abc import Collection, Mapping

from abm_core import Model
from abm_core.parameters import Value
from calibration.problem.definition import Problem

Bounds = dict[str, tuple[float, float]]


def with_usual_scales(
    model: Model,
    free: Collection[str],
    fixed: Mapping[str, Value],
    bounds: Bounds,
    scales: Mapping[str, str],
) -> tuple[Bounds, dict[str, str]]:
    """Add a model's usual scales, and the bounds that they need, where a link does not gainsay."""
    bounds, scales = dict(bounds), dict(scales)
    for name, scale in model.usual_scales.items():
        each = model.parameter(name)
        ends = bounds.get(name) or model.usual_bounds.get(name, (each.low, each.high))
        value = each.number(fixed.get(name, each.value(each.default)))
        fits = min(ends[0], value) > 0 and (name in bounds or ends[0] <= value)
        if scales.get(name) == scale or (name not in scales and name in free and fits):
            bounds[name], scales[name] = ends, scale
    return bounds, scales


def stated_scales(problem: Problem) -> dict[str, str]:
    """The scales that a link must state for the dashboard to rebuild this very problem."""
    usual = {name for name in problem.model.usual_scales if name in problem.free}
    return {
        each.name: problem.scales[each.name]
        for each in problem.model.parameters
        if each.name in usual or problem.scales[each.name] != each.scale
    }
