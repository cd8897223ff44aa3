"""What the large economies are built from: NumPy records, and compiled stages that change them."""

from typing import Any, TypeVar

import numpy as np
from numba import njit

Function = TypeVar("Function")


class Stages(list[Any]):
    """A decorator that compiles a part of a period, and the list of those that it has been given.

    Without numba's runtime (`_nrt`), a stage cannot allocate.
    """

    def __call__(self, function: Function) -> Function:
        unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # compiles sooner
        self.append(njit(function, error_model="numpy", _nrt=False, **unwrapped))
        return self[-1]


def record_type(kind: type, integer: type = int) -> np.dtype:
    """The record with a class's annotated fields. Those of type `int` are stored as `integer`."""
    fields = [vars(each).get("__annotations__", {}).items() for each in reversed(kind.__mro__)]
    typed = [(name, integer if own is int else own) for each in fields for name, own in each]
    return np.dtype(typed, align=True)
