"""Where simulations fail, learnt from where they have failed."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from abm_core.arrays import Flags, Floats
from calibration.emulators.exclusive import exclusive
from calibration.emulators.vector_gp import VectorGP

_HOPELESS = 1e-300
_MOST_FITTED = 100  # points that choose the hyperparameters; all of them then inform the GP


def chance_of_success(points: Floats, failed: Flags) -> Callable[[Floats], Floats] | None:
    """Return the chance that a simulation works at any point, or None if none has failed.

    It is the chance that a GP through +1 for success and -1 for failure is above 0. A point
    where failure is likelier than not is ruled out, as the fitness GP knows nothing there and
    its optimism would otherwise keep drawing the search in.
    """
    if not failed.any():
        return None
    signs = np.where(failed, -1.0, 1.0)[:, None]
    with exclusive():
        rows = _some_of_each(failed)
        gp = VectorGP(points[rows], signs[rows]).fit()
        if len(rows) < len(points):
            gp = VectorGP(points, signs, gp.hyperparameters)

    def chance(where: Floats) -> Floats:
        mean, deviation = gp.predict(where)
        likely = ndtr(mean / deviation)[:, 0]
        beside_success = ~failed[cdist(where, points).argmin(axis=1)]
        return np.maximum(np.where((likely > 0.5) | beside_success, likely, 0), _HOPELESS)

    return chance


def _some_of_each(failed: Flags) -> list[int]:
    """Every row, or if there are too many, an even thinning of the failures and the successes."""
    if len(failed) <= _MOST_FITTED:
        return list(range(len(failed)))
    kinds = np.flatnonzero(failed).tolist(), np.flatnonzero(~failed).tolist()
    return [row for rows in kinds for row in rows[:: 1 + 2 * len(rows) // _MOST_FITTED]]
