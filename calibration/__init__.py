"""Calibrate a simulation model: state a `Problem`, then map its `surface` or `calibrate` it."""

from abm_core import InputError
from abm_core.datafiles import read_data
from calibration.comparison.contest import compare
from calibration.evaluation import Evaluation
from calibration.inference.posterior import Posterior, infer
from calibration.objectives.msm import MSM
from calibration.problem import Problem
from calibration.runs.run import Run, calibrate
from calibration.surfaces import Surface, surface

__all__ = [
    "MSM",
    "Evaluation",
    "InputError",
    "Posterior",
    "Problem",
    "Run",
    "Surface",
    "calibrate",
    "compare",
    "infer",
    "read_data",
    "surface",
]
