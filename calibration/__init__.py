"""Calibrate a simulation model: state a `Problem`, then map its `surface` or `calibrate` it."""

from typing import TYPE_CHECKING

from abm_core.lazy import on_first_use
from calibration import moved

if TYPE_CHECKING:
    from abm_core import InputError
    from abm_core.datafiles import read_data
    from calibration.comparison.contest import compare
    from calibration.counterfactuals.pairs import what_if
    from calibration.diagnostics.checks import check
    from calibration.diagnostics.coverage import check_coverage
    from calibration.equivalence.verdict import check_equivalence
    from calibration.inference.posterior import Posterior, infer
    from calibration.objectives.evaluation import Evaluation
    from calibration.objectives.msm import MSM
    from calibration.problem import Problem
    from calibration.regions.study import Regions, find_regions
    from calibration.report.document import write_report
    from calibration.search.run import Run, calibrate
    from calibration.surfaces import Surface, surface
else:
    __getattr__, __dir__ = on_first_use(globals())

moved.install()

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
    "check_coverage",
    "check_equivalence",
    "compare",
    "find_regions",
    "infer",
    "read_data",
    "surface",
    "what_if",
    "write_report",
]
