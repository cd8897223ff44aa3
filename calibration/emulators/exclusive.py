"""One emulator computation at a time, on one thread.

torch's seed and GPyTorch's settings are global, and threaded linear algebra is slower on
matrices this small and rounds differently.
"""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads the BLAS that is limited below)
from threadpoolctl import ThreadpoolController

from abm_core.lazy import load

_LOCK = threading.RLock()
_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
_SINGLE_THREADED = 1  # in Accelerate's BLAS_THREADING


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@cache
def _accelerate() -> Any:
    """Apple's BLAS, which threadpoolctl does not know. It can be limited from macOS 15 on."""
    with suppress(OSError):
        if sys.platform == "darwin" and hasattr(
            library := ctypes.CDLL(_ACCELERATE), "BLASSetThreading"
        ):
            return library
    return None


@contextmanager
def _accelerate_on_one_thread() -> Iterator[None]:
    if (library := _accelerate()) is None:
        yield
        return
    before = library.BLASGetThreading()
    library.BLASSetThreading(_SINGLE_THREADED)
    try:
        yield
    finally:
        library.BLASSetThreading(before)


@contextmanager
def exclusive() -> Iterator[None]:
    """Hold the lock, with BLAS on one thread."""
    with _LOCK, _blas().limit(limits=1), _accelerate_on_one_thread():
        yield


def load_torch() -> None:
    """Import the modules that need torch, which takes seconds."""
    load("calibration.emulators.acquisition")
