"""Calibrate a simulation model: state a `Problem`, then map its `surface` or `calibrate` it."""

from abm_core import InputError
from abm_core.datafiles import read_data
from calibration.comparison.contest import compare
from calibration.diagnostics.checks import check
from calibration.evaluation import Evaluation
from calibration.inference.posterior import Posterior, infer
from calibration.objectives.msm import MSM
from calibration.problem import Problem
from calibration.regions.study import Regions, find_regions
from calibration.report.document import write_report
from calibration.runs.run import Run, calibrate
from calibration.surfaces import Surface, surface

__all__ = [
    "MSM",
    "Evaluation",
    "InputError",
    "Posterior",
    "Problem",
    "Regions",
    "Run",
    "Surface",
    "calibrate",
    "check",
    "compare",
    "find_regions",
    "infer",
    "read_data",
    "surface",
    "write_report",
]
