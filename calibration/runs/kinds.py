"""The kinds of study that a saved run can be, besides a calibration."""

from calibration.inference.posterior import Posterior
from calibration.regions.study import Regions
from calibration.runs.study import Study

STUDIES: dict[str, type[Study]] = {study.kind: study for study in (Posterior, Regions)}
