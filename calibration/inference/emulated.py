"""Bayesian optimisation of the likelihood, then MCMC on the GP (Gutmann and Corander 2016).

Each point goes where the posterior density is most in doubt (Järvenpää et al. 2021), which maps
the whole peak and not just its top.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
from scipy.spatial.distance import cdist

from abm_core import purposes
from abm_core.arrays import Floats
from abm_core.limits import MAX_GP_BUDGET
from abm_core.seeds import Stream, generator
from abm_core.workers import worker_count
from calibration.emulators.exclusive import exclusive
from calibration.emulators.failures import chance_of_success
from calibration.emulators.vector_gp import VectorGP
from calibration.inference import suitability, sweeps
from calibration.inference.base import EmulatedSurface, Particles, Task, nothing_worked
from calibration.inference.draws import Draws
from calibration.inference.likelihood import KDE_CAVEAT, KernelLikelihood, LikelihoodSampler
from calibration.inference.rounds import SamplerRound
from calibration.problem import Problem
from calibration.problem.sampling import allowed, made_feasible, random_units
from calibration.search.candidates import CANDIDATES, scattered
from calibration.search.designs import Sobol
from calibration.search.loop import default_initial
from calibration.settings import setting
from calibration.study.card import Card
from calibration.study.rounds import of_type, stored_as
from calibration.validation.errors import emulator_card, left_out_errors

_PEAK = 10.0  # log likelihood below the best within which the GP's scale is about linear
_SWEEPS, _MOST_SWEEPS = 12, 1200  # of the chains: for each evaluation, and in all
_MOST_UNCERTAINTY = 1.0
_GLOBAL_EVERY = 4  # evaluations
_GAP = 0.3  # of the widest gap between the points: what a global step keeps from each


@dataclass(frozen=True, kw_only=True, eq=False)
class EvaluationRound(SamplerRound):
    """Points at which the likelihood was simulated: at first, those of a Sobol design.

    Attributes:
        units: (n, d) on the unit cube.
        logs: (n,) their log likelihoods; minus infinity where the simulation failed.
    """

    units: Floats
    logs: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class AcquisitionRound(EvaluationRound):
    """One point that the GP chose. The next fit starts from its `hyperparameters` (p,)."""

    hyperparameters: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class FinalFitRound(sweeps.ChainState):
    """The chains' start, and the `hyperparameters` (p,) of the GP on which they run."""

    hyperparameters: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class CheckedDrawBlock(sweeps.DrawBlock):
    """Draws, and the GP's mean `uncertainty` at them: one deviation, in log likelihood."""

    uncertainty: float = stored_as("doubt")


class Emulator:
    """A GP on the log of how far the log likelihood falls short of the best seen, plus a margin."""

    def __init__(self, task: Task, *, refit: bool = False) -> None:
        self._problem = task.problem
        units, logs = _evaluated(task)
        worked = np.isfinite(logs)
        self._top, self.best = logs.max(), units[np.argmax(logs)]
        self.ranked = task.problem.from_unit(units[np.argsort(-logs)][: worked.sum()])
        self._success = chance_of_success(units, ~worked)
        # Far from the peak the log likelihood plunges, which would take all of the GP's effort.
        warped = np.log(self._top - logs[worked] + _PEAK)[:, None]
        known = _hyperparameters(task)
        with exclusive():
            self.gp = VectorGP(units[worked], warped, known, warp_inputs=True)
            if refit or known is None:
                self.gp.fit()

    def log_likelihood(self, points: Floats, shift: float = 0.0) -> Floats:
        """The GP's central value at natural points, or one `shift` deviations more hopeful."""
        units = self._problem.to_unit(points)
        mean, deviation = self.gp.predict(units)
        logs = self._top + _PEAK - np.exp(np.minimum(mean - shift * deviation, 700))[:, 0]
        return logs if self._success is None else logs + np.log(self._success(units))


Chooser = Callable[[Emulator, Task, np.random.Generator], Floats]


@dataclass(frozen=True, kw_only=True)
class Emulated(LikelihoodSampler):
    name = "emulated"
    title = "Emulated MCMC"
    purpose = purposes.DEAR
    credit = "Gutmann and Corander (2016), and Järvenpää et al. (2021)."
    summary = (
        "A Gaussian process learns the kernel likelihood from a few simulations, and the chains "
        "then run on it for nothing."
    )
    default_budget = 100
    smallest_budget = 8
    largest_budget = MAX_GP_BUDGET
    budget_unit = "evaluations"
    round_types = (
        EvaluationRound,
        AcquisitionRound,
        FinalFitRound,
        sweeps.BurnInBlock,
        CheckedDrawBlock,
    )
    earlier_defaults = MappingProxyType({"global_step": False})

    global_step: bool = setting(
        True,
        "Global step",
        "Spend every fourth evaluation on the most hopeful gap between the points, in case the "
        "GP has missed a higher peak.",
    )

    def unsuitable(self, problem: Problem) -> str:
        return super().unsuitable(problem) or suitability.needs_a_real(self.name, problem, "mcmc")

    def next_round(self, task: Task, rng: np.random.Generator) -> SamplerRound:
        if task.spent < task.budget:
            initial = default_initial(task.problem.dimension, task.budget)
            if task.spent < initial or not _enough(task):
                return _evaluate_design(task, initial)
            looks_around = self.global_step and task.spent % _GLOBAL_EVERY == 0
            return _acquire(task, _in_a_gap if looks_around else _most_uncertain, rng)
        if not _enough(task):
            raise nothing_worked(task)
        if isinstance(task.rounds[-1], sweeps.ChainState):
            return _run_chains(task, rng)
        return _start_chains(task, rng)

    def draws(self, task: Task) -> Draws | None:
        if (chains := sweeps.kept_draws(task.rounds)) is None:
            return None
        unsure = of_type(task.rounds, CheckedDrawBlock)[-1].uncertainty
        doubt = (
            f"The GP is unsure of the log likelihood where the draws lie (by {unsure:.2g}), "
            "so they cannot be trusted: raise the budget."
        )
        return Draws.of_chains(chains, (doubt,) if unsure > _MOST_UNCERTAINTY else (), KDE_CAVEAT)

    def swarm(self, task: Task) -> Particles:
        simulated = task.problem.from_unit(_evaluated(task)[0])
        return Particles("Simulated points", simulated, sweeps.trails(task.rounds[-1]))

    def landscape(self, task: Task) -> EmulatedSurface | None:
        if _hyperparameters(task) is None:
            return None
        emulator = Emulator(task)
        return EmulatedSurface("Emulated fitness", lambda points: -emulator.log_likelihood(points))

    def status(self, task: Task) -> str:
        sampling = task.spent == task.budget and not task.rounds[-1].done
        return "The chains are running on the GP." if sampling else ""

    def cards(self, task: Task) -> list[Card]:
        gp = Emulator(task).gp
        errors = left_out_errors(gp.values[:, 0] - gp.mean, gp.covariance(0))
        return [emulator_card(errors.at(task.problem, gp.points))]


def _evaluate(task: Task, units: Floats) -> EvaluationRound:
    likelihood = KernelLikelihood(task.problem)
    logs, spent = likelihood(task.problem.from_unit(units)), task.spent + len(units)
    # The chains are still to run when the budget is spent.
    return EvaluationRound(units=units, logs=logs, spent=spent, done=False, **likelihood.tally())


def _evaluate_design(task: Task, initial: int) -> EvaluationRound:
    """Simulate the next points of a Sobol design: one for each worker."""
    count = max(1, min(worker_count(), initial - task.spent))
    problem = task.problem
    units = [
        made_feasible(
            problem,
            Sobol().point(place, initial, problem.dimension, task.seed),
            generator(task.seed, Stream.DESIGN, 1 + place),
        )
        for place in range(task.spent, task.spent + count)
    ]
    return _evaluate(task, np.array(units))


def _acquire(task: Task, choose: Chooser, rng: np.random.Generator) -> AcquisitionRound:
    emulator = Emulator(task, refit=True)
    evaluated = _evaluate(task, choose(emulator, task, rng)[None])
    return AcquisitionRound(**vars(evaluated), hyperparameters=emulator.gp.hyperparameters)


def _start_chains(task: Task, rng: np.random.Generator) -> FinalFitRound:
    emulator = Emulator(task, refit=True)
    chains = sweeps.start_chains(emulator.log_likelihood, task.prior, rng, emulator.ranked)
    return FinalFitRound(
        **chains.state,
        sweeps=0,
        hyperparameters=emulator.gp.hyperparameters,
        spent=task.spent,
        simulations=0,
        done=False,
    )


def _run_chains(task: Task, rng: np.random.Generator) -> sweeps.BurnInBlock | CheckedDrawBlock:
    emulator, total = Emulator(task), min(_SWEEPS * task.budget, _MOST_SWEEPS)
    block = sweeps.next_block(emulator.log_likelihood, task.prior, task.rounds, total, rng)
    if isinstance(block, sweeps.BurnInBlock):
        return block
    points = block.draws.reshape(-1, task.problem.dimension)
    band = emulator.log_likelihood(points, 1) - emulator.log_likelihood(points, -1)
    return CheckedDrawBlock(**vars(block), uncertainty=float(np.mean(band) / 2))


def _hyperparameters(task: Task) -> Floats | None:
    """Those of the latest fit, if there has been one."""
    for each in reversed(task.rounds):
        if isinstance(each, AcquisitionRound | FinalFitRound):
            return each.hyperparameters
    return None


def _evaluated(task: Task) -> tuple[Floats, Floats]:
    """The points simulated, on the unit cube, and their log likelihoods."""
    rounds = of_type(task.rounds, EvaluationRound)
    units = np.concatenate([each.units for each in rounds])
    return units, np.concatenate([each.logs for each in rounds])


def _enough(task: Task) -> bool:
    return bool(task.rounds) and np.isfinite(_evaluated(task)[1]).sum() >= 2


def _in_a_gap(emulator: Emulator, task: Task, rng: np.random.Generator) -> Floats:
    """(d,) the most hopeful point that is not near any other.

    A GP that has crowded its points round one peak is too sure of the rest to lead there.
    """
    units = random_units(task.problem, CANDIDATES, rng)
    gaps = cdist(units, _evaluated(task)[0]).min(axis=1)
    units = units[gaps >= _GAP * gaps.max()]
    points = task.problem.from_unit(units)
    hopes = emulator.log_likelihood(points, 2) + task.prior.log_unit_density(points)
    return units[np.argmax(hopes)]


def _most_uncertain(emulator: Emulator, task: Task, rng: np.random.Generator) -> Floats:
    """(d,) the candidate on the unit cube at which the posterior density is least certain."""
    problem = task.problem
    low, high = np.full(problem.dimension, 1e-6), np.full(problem.dimension, 1 - 1e-6)
    # Candidates surround several good points, so that a second mode is not forgotten.
    leaders = problem.to_unit(emulator.ranked[: max(3, len(emulator.ranked) // 3)])
    centres = [emulator.best, *leaders[rng.integers(len(leaders), size=3)]]
    units = np.vstack([scattered(centre, low, high, CANDIDATES, rng) for centre in centres])
    units = problem.space.snapped(units[allowed(problem, problem.from_unit(units))])
    if not len(units):
        return random_units(problem, 1, rng)[0]
    points = problem.from_unit(units)
    most, least = (emulator.log_likelihood(points, shift) for shift in (1, -1))
    # The log of exp(most) - exp(least), the width of the likelihood's band, without underflow.
    spread = most + np.log(-np.expm1(np.minimum(least - most, -1e-12)))
    return units[np.argmax(spread + task.prior.log_unit_density(points))]
