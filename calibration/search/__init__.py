"""Search methods. A new one is a file here and a line in `METHODS`."""

from abm_core.errors import known_name
from calibration.search.base import Method
from calibration.search.bo import BayesianOptimisation
from calibration.search.designs import Grid, LatinHypercube, Random, Sobol

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        BayesianOptimisation(),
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
