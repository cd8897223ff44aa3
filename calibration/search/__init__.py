"""Search methods. A new one is a file here and a line in `METHODS`."""

from abm_core.errors import InputError, known_name
from calibration.objectives import Objective
from calibration.search.alebo import Alebo
from calibration.search.base import Method
from calibration.search.bo import BayesianOptimisation
from calibration.search.designs import Grid, LatinHypercube, Random, Sobol
from calibration.search.moment_bo import MomentBO
from calibration.search.nelder_mead import NelderMead
from calibration.search.rembo import Rembo
from calibration.search.simplex_bo import SimplexBO
from calibration.search.turbo import Turbo

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        MomentBO(),
        BayesianOptimisation(),
        Turbo(),
        Rembo(),
        Alebo(),
        NelderMead(),
        SimplexBO(),
        Random(),
        LatinHypercube(),
        Sobol(),
        Grid(),
    )
}


def get_method(method: str | Method) -> Method:
    """Return the method itself, or the one of that name with its default settings."""
    if isinstance(method, Method):
        return method
    return METHODS[known_name("method", method, METHODS)]


def methods_for(objective: Objective) -> dict[str, Method]:
    """Return the methods that can search an objective, the default first."""
    return {name: method for name, method in METHODS.items() if not method.unsuitable(objective)}


def method_for(objective: Objective, method: str | Method | None) -> Method:
    """Return the method, or the objective's default. Raises if the two do not go together."""
    if method is None:
        return next(iter(methods_for(objective).values()))
    method = get_method(method)
    if reason := method.unsuitable(objective):
        raise InputError(reason)
    return method
