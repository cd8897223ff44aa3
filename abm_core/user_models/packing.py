"""Copies a model object for a worker, through cloudpickle. Nothing packed here is ever stored.

The user's code goes by value. Importing it afresh would run its module again, read any edit made
since, and lose whatever a script has set in it.
"""

import pickle
import random
import sys
import threading
from collections.abc import Mapping
from contextlib import ExitStack
from functools import lru_cache
from io import BytesIO
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
from numba.experimental import jitclass
from numba.experimental.jitclass.base import JitClassType

from abm_core.user_models.fingerprints import LOCKS, is_library, survey
from abm_core.user_models.worker import unpacking
from abm_core.user_models.worker.faults import explain

_PACKING = threading.Lock()  # cloudpickle's list of modules to send by value is global
_CACHED: Any = type(lru_cache(len))


class UnsendableError(Exception):
    """An object cannot be copied to a worker, and the message says why."""


def packed(core: Mapping[str, Any]) -> bytes:
    """Pack an object's attributes for `unpacking.unpacked`."""
    own = [m for name, m in list(sys.modules.items()) if _is_source(m) and m.__name__ == name]
    with _PACKING, ExitStack() as undo:
        listed = cloudpickle.list_registry_pickle_by_value()
        for module in own:
            if module.__name__ not in listed:
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            _Pickler(packet := BytesIO(), own).dump((survey(core).modules, core))
        except Exception as error:  # an object's own `__reduce__` can raise anything
            raise UnsendableError(explain(error)) from None
    return packet.getvalue()


def _is_source(module: Any) -> bool:
    """Whether it is the user's own Python. A compiled module can only be imported."""
    if type(module) is not ModuleType:
        return False
    name, file = vars(module).get("__name__"), vars(module).get("__file__")
    if name == "__main__":
        return True
    is_python = str(file).endswith(".py") or (file is None and "__path__" in vars(module))
    return is_python and not is_library(str(name))


class _Globals:
    """Stands for a module's namespace, so that its functions and the module still share one."""

    def __init__(self, module: ModuleType) -> None:
        kept = ("__name__", "__package__", "__file__")
        self.about = {key: vars(module)[key] for key in kept if key in vars(module)}
        if "__path__" in vars(module):
            self.about["__path__"] = list(module.__path__)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: BytesIO, own: list[ModuleType]) -> None:
        super().__init__(file, protocol=pickle.HIGHEST_PROTOCOL)
        self._own = {id(vars(module)): _Globals(module) for module in own}
        self.globals_ref.update(self._own)

    def persistent_id(self, value: Any) -> Any:
        if type(value) is FunctionType and value.__module__ == unpacking.__name__:
            return value.__name__  # a worker knows that module by another name
        return None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _Globals):
            return unpacking.namespace, (value.about,)
        if type(value) is ModuleType and id(vars(value)) in self._own:
            held = {name: each for name, each in vars(value).items() if name[:2] != "__"}
            return unpacking.module, (self._own[id(vars(value))].about,), held
        # After `from numpy.random import normal`, `np.random.seed` must still reach it.
        if value is vars(np.random.mtrand)["_rand"]:
            return unpacking.imported, ("numpy.random.mtrand", "_rand")
        if value is vars(random)["_inst"]:
            return unpacking.imported, ("random", "_inst")
        if type(value) is JitClassType:  # which refuses to be pickled
            return jitclass, (value.__bases__[0], list(value.class_type.struct.items()))
        if type(value) in LOCKS:
            return (threading.Lock if type(value) is LOCKS[0] else threading.RLock), ()
        if type(value) is _CACHED and not is_library(value.__module__):
            return unpacking.cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)
