"""See the fitness surface of a simulation model, and watch a calibration search it.

State a `Problem`. Then map its `surface`, `calibrate` it, `infer` its posterior, `check` the
result and `write_report`. These are the public names of `calibration` and `abm_core`, in one place.
"""

import importlib
from typing import TYPE_CHECKING, Any

from fitscape import _shadow

if TYPE_CHECKING:
    from abm_core import (
        MODELS,
        FitscapeWarning,
        InputError,
        Model,
        Output,
        Parameter,
        Simulation,
        get_model,
        seed_warning,
        served_models,
    )
    from calibration import (
        MSM,
        Evaluation,
        Posterior,
        Problem,
        Regions,
        Run,
        Surface,
        calibrate,
        check,
        check_coverage,
        check_equivalence,
        compare,
        find_regions,
        infer,
        read_data,
        surface,
        what_if,
        write_report,
    )
    from calibration.runs.store import load_run, save_run

__all__ = [
    "MODELS",
    "MSM",
    "Evaluation",
    "FitscapeWarning",
    "InputError",
    "Model",
    "Output",
    "Parameter",
    "Posterior",
    "Problem",
    "Regions",
    "Run",
    "Simulation",
    "Surface",
    "calibrate",
    "check",
    "check_coverage",
    "check_equivalence",
    "compare",
    "find_regions",
    "get_model",
    "infer",
    "load_run",
    "read_data",
    "save_run",
    "seed_warning",
    "served_models",
    "surface",
    "what_if",
    "write_report",
]

_HOMES = ("abm_core", "calibration", "calibration.runs.store")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # Nothing is imported sooner, so that the command can first see to a user's calibration.py.
        if name not in __all__:
            raise AttributeError(f"module 'fitscape' has no attribute {name!r}")
        _shadow.refuse()
        homes = map(importlib.import_module, _HOMES)
        globals()[name] = next(getattr(home, name) for home in homes if hasattr(home, name))
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
