"""Where simulations fail, learnt from where they have failed."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from abm_core.arrays import Flags, Floats
from calibration.emulators.exclusive import exclusive
from calibration.emulators.vector_gp import VectorGP

_HOPELESS = 1e-300


def chance_of_success(points: Floats, failed: Flags) -> Callable[[Floats], Floats] | None:
    """Return the chance that a simulation works at any point, or None if none has failed.

    It is the chance that a GP through +1 for success and -1 for failure is above 0. A point
    where failure is likelier than not is ruled out, as the fitness GP knows nothing there and
    its optimism would otherwise keep drawing the search in.
    """
    if not failed.any():
        return None
    with exclusive():
        gp = VectorGP(points, np.where(failed, -1.0, 1.0)[:, None]).fit()

    def chance(where: Floats) -> Floats:
        mean, deviation = gp.predict(where)
        likely = ndtr(mean / deviation)[:, 0]
        beside_success = ~failed[cdist(where, points).argmin(axis=1)]
        return np.maximum(np.where((likely > 0.5) | beside_success, likely, 0), _HOPELESS)

    return chance
