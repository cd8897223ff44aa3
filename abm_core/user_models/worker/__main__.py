"""Starts a worker. The package is loaded under a name of its own, so that `abm_core` is not."""

import contextlib
import importlib.util
import os
import sys
from pathlib import Path

if __name__ == "__main__":
    spec = importlib.util.spec_from_file_location(
        "fitscape_worker", Path(__file__).with_name("__init__.py")
    )
    assert spec
    assert spec.loader
    package = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    serving = importlib.import_module(f"{spec.name}.serving")
    with contextlib.suppress(ValueError, BrokenPipeError):  # the parent has gone
        serving.serve(int(sys.argv[1]), os.dup(0), os.dup(1), sys.argv[2])
