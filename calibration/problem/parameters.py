"""Checking which parameters a problem frees, and the bounds and scales that it gives them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from abm_core import InputError, Model, Parameter
from abm_core.errors import finite_number, quoted
from calibration.settings import names_in


def checked_free(model: Model, free: str | Sequence[str]) -> tuple[str, ...]:
    """Return the names of the free parameters. "all" leaves out constants and the usually fixed."""
    names = names_in("the free parameters", free)
    if names == ("all",) and "all" not in model.names:
        names = model.usually_free
    if not names:
        raise InputError("No parameter is free: choose at least one.")
    for name in names:
        if model.parameter(name).constant:
            raise InputError(
                f"{quoted(name)} is a constant: give it a range in the model to free it."
            )
        if names.count(name) > 1:
            raise InputError(f"{quoted(name)} is listed twice among the free parameters.")
    return names


def rescaled(
    model: Model, bounds: Mapping[str, Sequence[float]], scales: Mapping[str, str]
) -> dict[str, Parameter]:
    """Return every parameter, with other bounds and scales where those are given."""
    for name in (*bounds, *scales):
        model.parameter(name)
    parameters = {}
    for each in model.parameters:
        low, high = _ends(each, bounds[each.name]) if each.name in bounds else (each.low, each.high)
        parameters[each.name] = replace(
            each, low=low, high=high, scale=scales.get(each.name, each.scale)
        )
    return parameters


def _ends(parameter: Parameter, pair: Sequence[float]) -> tuple[float, float]:
    name = parameter.name
    if np.asarray(pair, dtype=object).shape != (2,):
        raise InputError(f"The bounds of {name} must be a low and a high, not {quoted(pair)}.")
    low, high = (finite_number(f"a bound of {name}", value) for value in pair)
    if low > high:
        raise InputError(
            f"The bounds of {name} are reversed ({low:g} to {high:g}): put the lower first."
        )
    if low == high and not parameter.constant:
        raise InputError(
            f"The bounds of {name} are equal ({low:g}): widen them, or fix the parameter."
        )
    if math.isinf(high - low):
        raise InputError(f"The bounds of {name} are too far apart: narrow them.")
    return low, high
