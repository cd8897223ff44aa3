"""Bayesian optimisation of the likelihood, then MCMC on the GP (Gutmann and Corander 2016).

Each point goes where the posterior density is most in doubt (Järvenpää et al. 2021), which maps
the whole peak and not just its top.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from abm_core.arrays import Floats
from abm_core.limits import MAX_GP_BUDGET
from abm_core.workers import worker_count
from calibration.emulators.exclusive import exclusive
from calibration.emulators.failures import chance_of_success
from calibration.emulators.vector_gp import VectorGP
from calibration.inference import sweeps as legs
from calibration.inference.base import Landscape, Swarm, Task, gathered, nothing_worked
from calibration.inference.draws import Draws
from calibration.inference.likelihood import Likelihood, LikelihoodSampler
from calibration.search.candidates import CANDIDATES, scattered
from calibration.search.designs import Sobol
from calibration.search.loop import default_initial
from calibration.study.card import Card
from calibration.study.rounds import Round
from calibration.validation.errors import emulator_card, left_out_errors

_PEAK = 10.0  # log likelihood below the best within which the GP's scale is about linear
_SWEEPS, _MOST_SWEEPS = 12, 1200  # of the chains: for each evaluation, and in all
_MOST_DOUBT = 1.0


class Emulator:
    """A GP on the log of how far the log likelihood falls short of the best seen, plus a margin."""

    def __init__(self, task: Task, *, refit: bool = False) -> None:
        self._problem = task.problem
        units, logs = _evaluated(task)
        worked = np.isfinite(logs)
        self._top, self.best = logs.max(), units[np.argmax(logs)]
        self.ranked = task.problem.from_unit(units[np.argsort(-logs)][: worked.sum()])
        self._success = chance_of_success(units, ~worked)
        warped = np.log(self._top - logs[worked] + _PEAK)[:, None]
        known = _latest(task, "hyperparameters")
        with exclusive():
            self.gp = VectorGP(units[worked], warped, known, bends=True)
            if refit or known is None:
                self.gp.fit()

    def log_likelihood(self, points: Floats, shift: float = 0.0) -> Floats:
        """The GP's central value at natural points, or one `shift` deviations more hopeful."""
        units = self._problem.to_unit(points)
        mean, deviation = self.gp.predict(units)
        logs = self._top + _PEAK - np.exp(np.minimum(mean - shift * deviation, 700))[:, 0]
        return logs if self._success is None else logs + np.log(self._success(units))


@dataclass(frozen=True, kw_only=True)
class Emulated(LikelihoodSampler):
    name = "emulated"
    title = "Emulated MCMC"
    credit = "Gutmann and Corander (2016), and Järvenpää et al. (2021)."
    summary = (
        "A Gaussian process learns the kernel likelihood from a few simulations, and the chains "
        "then run on it for nothing."
    )
    default_budget = 100
    smallest_budget = 8
    largest_budget = MAX_GP_BUDGET
    budget_unit = "evaluations"

    def next_round(self, task: Task, rng: np.random.Generator) -> Round:
        if task.spent == task.budget:
            return _leg(task, rng)
        problem, likelihood = task.problem, Likelihood(task.problem)
        initial = default_initial(problem.dimension, task.budget)
        added: Round = {}
        if task.spent < initial or not _enough(task):
            count = max(1, min(worker_count(), initial - task.spent))
            places = range(task.spent, task.spent + count)
            units = np.array(
                [Sobol().point(i, initial, problem.dimension, task.seed) for i in places]
            )
        else:
            emulator = Emulator(task, refit=True)
            units = _most_in_doubt(emulator, task, rng)[None]
            added["hyperparameters"] = emulator.gp.hyperparameters
        added |= {"units": units, "logs": likelihood(problem.from_unit(units))}
        return {**added, "spent": task.spent + len(units), "done": False, **likelihood.tally()}

    def draws(self, task: Task) -> Draws | None:
        if (chains := legs.kept_draws(task.rounds)) is None:
            return None
        unsure = task.rounds[-1]["doubt"]
        doubt = (
            f"The GP is unsure of the log likelihood where the draws lie (by {unsure:.2g}), "
            "so they cannot be trusted: raise the budget, or use MCMC itself."
        )
        return Draws.of_chains(chains, (doubt,) if unsure > _MOST_DOUBT else ())

    def swarm(self, task: Task) -> Swarm:
        simulated = task.problem.from_unit(gathered(task.rounds, "units"))
        return Swarm("Simulated points", simulated, legs.trails(task.rounds[-1]))

    def landscape(self, task: Task) -> Landscape | None:
        if _latest(task, "hyperparameters") is None:
            return None
        emulator = Emulator(task)
        return Landscape("Emulated fitness", lambda points: -emulator.log_likelihood(points))

    def status(self, task: Task) -> str:
        sampling = task.spent == task.budget and not task.rounds[-1]["done"]
        return "The chains are running on the GP." if sampling else ""

    def cards(self, task: Task) -> list[Card]:
        gp = Emulator(task).gp
        return [emulator_card(left_out_errors(gp.values[:, 0] - gp.mean, gp.covariance(0)))]


def _leg(task: Task, rng: np.random.Generator) -> Round:
    """Start the chains, or take them further."""
    if not _enough(task):
        raise nothing_worked(task)
    begun, total = "sweeps" in task.rounds[-1], min(_SWEEPS * task.budget, _MOST_SWEEPS)
    emulator = Emulator(task, refit=not begun)
    if begun:
        leg = legs.next_leg(emulator.log_likelihood, task.prior, task.rounds, total, rng)
    else:
        leg = legs.first_leg(emulator.log_likelihood, task.prior, rng, emulator.ranked)
        leg["hyperparameters"] = emulator.gp.hyperparameters
    if "draws" in leg:
        some = leg["draws"].reshape(-1, task.problem.dimension)
        leg["doubt"] = (
            np.mean(emulator.log_likelihood(some, 1) - emulator.log_likelihood(some, -1)) / 2
        )
    return {**leg, "spent": task.spent, "simulations": 0, "done": leg["sweeps"] == total}


def _latest(task: Task, name: str) -> Any:
    return next((each[name] for each in reversed(task.rounds) if name in each), None)


def _evaluated(task: Task) -> tuple[Floats, Floats]:
    """The points simulated, on the unit cube, and their log likelihoods."""
    rounds = [each for each in task.rounds if "units" in each]
    return gathered(rounds, "units"), gathered(rounds, "logs")


def _enough(task: Task) -> bool:
    return bool(task.rounds) and np.isfinite(_evaluated(task)[1]).sum() >= 2


def _most_in_doubt(emulator: Emulator, task: Task, rng: np.random.Generator) -> Floats:
    problem = task.problem
    low, high = np.full(problem.dimension, 1e-6), np.full(problem.dimension, 1 - 1e-6)
    leaders = problem.to_unit(emulator.ranked[: max(3, len(emulator.ranked) // 3)])
    centres = [emulator.best, *leaders[rng.integers(len(leaders), size=3)]]
    units = np.vstack([scattered(centre, low, high, CANDIDATES, rng) for centre in centres])
    points = problem.from_unit(units)
    most, least = (emulator.log_likelihood(points, shift) for shift in (1, -1))
    spread = most + np.log(-np.expm1(np.minimum(least - most, -1e-12)))
    return units[np.argmax(spread + task.prior.log_density(points))]
