"""Posterior methods. A new one is a file here and a line in `SAMPLERS`."""

from abm_core.errors import InputError, known_name
from calibration.inference.abc_mcmc import ApproximateMCMC
from calibration.inference.abc_rejection import Rejection
from calibration.inference.abc_smc import SequentialMonteCarlo
from calibration.inference.base import Sampler
from calibration.inference.basis_emulator import BasisEmulator
from calibration.inference.begrs import Begrs
from calibration.inference.emulated import Emulated
from calibration.inference.mcmc import MCMC
from calibration.inference.neural import Neural
from calibration.inference.synthetic import SyntheticLikelihood
from calibration.problem import Problem

SAMPLERS: dict[str, Sampler] = {
    sampler.name: sampler
    for sampler in (
        SequentialMonteCarlo(),
        Rejection(),
        ApproximateMCMC(),
        MCMC(),
        Emulated(),
        BasisEmulator(),
        Begrs(),
        SyntheticLikelihood(),
        Neural(),
    )
}


def samplers_for(problem: Problem) -> dict[str, Sampler]:
    """Return the methods that suit a problem, the default first."""
    return {name: each for name, each in SAMPLERS.items() if not each.unsuitable(problem)}


def sampler_for(problem: Problem, sampler: str | Sampler | None) -> Sampler:
    """Return the method, or the problem's default. Raises if the two do not go together."""
    if sampler is None:
        sampler = next(iter(samplers_for(problem) or SAMPLERS))
    if not isinstance(sampler, Sampler):
        sampler = SAMPLERS[known_name("posterior method", sampler, SAMPLERS)]
    if reason := sampler.unsuitable(problem):
        raise InputError(reason)
    return sampler
