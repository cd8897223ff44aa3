"""Every kind of run. A new one is a file with a `Study`, and a line in `STUDIES`."""

from calibration.inference.posterior import Posterior
from calibration.regions.study import Regions
from calibration.search.run import Run
from calibration.study.base import Study

_KINDS: tuple[type[Study], ...] = (
    Run,
    Posterior,
    Regions,
)
STUDIES: dict[str, type[Study]] = {study.kind: study for study in _KINDS}
