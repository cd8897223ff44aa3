"""Which method to recommend for a problem, and how a long list of choices is grouped."""

from collections.abc import Mapping
from typing import NamedTuple

from abm_core import MODELS, Model, purposes
from calibration.inference import SAMPLERS, sampler_for
from calibration.inference.abc_smc import SequentialMonteCarlo
from calibration.inference.basis_emulator import BasisEmulator
from calibration.inference.emulated import Emulated
from calibration.problem import Problem
from calibration.search import method_for

_TOO_LONG = 3600.0  # seconds


class Recommendation(NamedTuple):
    """A method's name, and the end of a sentence that says why."""

    name: str
    why: str


def recommended_search(problem: Problem) -> Recommendation:
    """The default search, and why it suits."""
    method = method_for(problem.objective, None)
    if not method.needs_residuals:
        why = f"it learns from the fitness alone, which is all that {problem.objective.name} gives"
        return Recommendation(method.name, why)
    each = "observation" if problem.objective.fits_path else "moment"
    return Recommendation(method.name, f"it learns from the gap in each {each}, not only their sum")


def recommended_posterior(problem: Problem) -> Recommendation:
    """The default posterior method, or an emulator if that would take hours. It times the model."""
    usual = sampler_for(problem, None)
    if isinstance(usual, BasisEmulator):
        return Recommendation(usual.name, "it fits a path without noise, and allows for its faults")
    if usual.seconds(problem, usual.default_budget) > _TOO_LONG:
        for name in (BasisEmulator.name, Emulated.name):
            if not SAMPLERS[name].unsuitable(problem):
                why = f"{usual.title} would take over an hour, and this needs far fewer simulations"
                return Recommendation(name, why)
    if isinstance(usual, SequentialMonteCarlo):
        return Recommendation(
            usual.name, "it assumes nothing about the likelihood, and tunes itself"
        )
    return Recommendation(usual.name, "it is the first that can take this problem")


def purpose_of(model: Model) -> str:
    """A model's heading: what it declares, or else what it evidently is."""
    if MODELS.get(model.name) is not model:
        return purposes.OWN
    return model.purpose or (purposes.OTHER if model.accounts is None else purposes.ECONOMIES)


def grouped(purpose_by_name: Mapping[str, str], first: Mapping[str, str]) -> dict[str, list[str]]:
    """Names by heading, in order. Those in `first` lead, under the headings given there."""
    groups: dict[str, list[str]] = {}
    for name, purpose in {**first, **purpose_by_name, **first}.items():
        groups.setdefault(purpose or purposes.OTHER, []).append(name)
    return dict(sorted(groups.items(), key=lambda group: group[0] == purposes.FOR_A_PAPER))
