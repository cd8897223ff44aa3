"""The works whose ideas a result rests on."""

from collections.abc import Collection

from abm_core import Model
from calibration.problem import Problem
from calibration.settings import Configurable
from calibration.study.base import Study

_BY_CHECK = {
    "fit": "The J test: Hansen (1982).",
    "precision": "Standard errors of simulated moments: Duffie and Singleton (1993). What each "
    "estimate rests on: Andrews, Gentzkow and Shapiro (2017).",
    "sensitivity": "Sobol indices: Saltelli et al. (2010), and Jansen (1999).",
    "emulator": "Emulator checks: Bastos and O'Hagan (2009).",
}
_OF_MOMENTS = ("fit", "precision")


def citations(problem: Problem, run: Study | None, checks: Collection[str]) -> list[str]:
    """One line for each part that has a source."""
    parts: list[Model | Configurable] = [
        problem.model,
        problem.objective,
        *([run.method] if run else []),
    ]
    lines = [f"{part.title}: {part.credit}" for part in parts if part.credit]
    return lines + [
        line
        for name, line in _BY_CHECK.items()
        if name in checks and (name not in _OF_MOMENTS or not problem.objective.fits_path)
    ]
