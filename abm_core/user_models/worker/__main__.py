"""Starts a worker or its guard. The package takes another name, so `abm_core` is not loaded."""

import importlib.util
import sys
from pathlib import Path
from typing import Any

_PACKAGE = "fitscape_worker"


def load(module: str) -> Any:
    """Import one of this package's modules."""
    if _PACKAGE not in sys.modules:
        file = Path(__file__).with_name("__init__.py")
        spec = importlib.util.spec_from_file_location(_PACKAGE, file)
        assert spec
        assert spec.loader
        sys.modules[_PACKAGE] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[_PACKAGE])
    return importlib.import_module(f"{_PACKAGE}.{module}")


if __name__ == "__main__":
    role, argument = sys.argv[1:]
    if role == "guard":
        load("guard").stand_guard(int(argument))
    else:
        load("serving").serve(argument)
elif __name__ == "__mp_main__" and importlib.util.find_spec("fitscape_model"):
    # A process pool's child runs its parent's script first, and the model stands for that.
    importlib.import_module("fitscape_model")
