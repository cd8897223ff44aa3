"""See the fitness surface of a simulation model, and watch a calibration search it.

State a `Problem`. Then map its `surface`, `calibrate` it, `infer` its posterior, `check` the
result and `write_report`. These are the public names of `calibration` and `abm_core`, in one place.
"""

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
    compare,
    find_regions,
    infer,
    read_data,
    surface,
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
    "write_report",
]
