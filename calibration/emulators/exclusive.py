"""One emulator computation at a time, on one thread.

torch's seed and GPyTorch's settings are global, and threaded linear algebra is slower on
matrices this small and rounds differently.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  (loads the BLAS that is limited below)
from threadpoolctl import ThreadpoolController

from abm_core.lazy import load

_LOCK = threading.RLock()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def exclusive() -> Iterator[None]:
    """Hold the lock, with BLAS on one thread."""
    with _LOCK, _blas().limit(limits=1):
        yield


def load_torch() -> None:
    """Import the modules that need torch, which takes seconds."""
    load("calibration.emulators.acquisition")
