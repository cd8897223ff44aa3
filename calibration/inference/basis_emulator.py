"""MCMC on an emulator of the whole path, with a smooth discrepancy (Higdon et al. 2008)."""

import math
from dataclasses import dataclass

import numpy as np

from abm_core import InputError
from abm_core.limits import MAX_GP_BUDGET
from abm_core.paths import needs_a_path
from abm_core.workers import worker_count
from calibration.emulators.exclusive import exclusive
from calibration.inference import sweeps as legs
from calibration.inference.base import Landscape, Sampler, Swarm, Task, gathered, nothing_worked
from calibration.inference.basis_checks import basis_cards
from calibration.inference.basis_fit import BasisFit, basis_fit, training_size
from calibration.inference.discrepancy import Layout
from calibration.inference.draws import Draws
from calibration.problem import Problem
from calibration.problem.path_fit import as_path_problem, path_scorer
from calibration.problem.timing import seconds_per_point
from calibration.search.designs import Sobol
from calibration.settings import setting
from calibration.study.card import Card
from calibration.study.rounds import Round
from calibration.validation.errors import emulator_card

_SWEEPS = 10  # of every parameter by each chain, for each simulation of the budget
_MOST_SWEEPS = 3000
_SECONDS_A_STEP = 7e-4
_TOO_SURE = (
    "The emulator's bands miss too many fresh simulations, so this posterior may be too narrow or "
    "misplaced: raise the budget, or narrow the bounds."
)


@dataclass(frozen=True, kw_only=True)
class BasisEmulator(Sampler):
    name = "basis-emulator"
    title = "Basis emulator"
    credit = "Higdon, Gattiker, Williams and Rightley (2008)."
    summary = (
        "A few principal components emulate the whole path, a smooth discrepancy allows for a "
        "simulator that is wrong, and the chains run on the two for nothing."
    )
    default_budget = 120
    smallest_budget = 12
    largest_budget = MAX_GP_BUDGET
    budget_unit = "simulations"

    weights: str = setting(
        "gp",
        "Emulator of the weights",
        "How each component's weight is predicted from the parameters.",
        choices={"gp": "Gaussian process", "linear": "Linear", "forest": "Random forest"},
    )
    variance: str = setting(
        "99",
        "Variance kept",
        "The share of the paths' variance that the components hold. The rest counts as error.",
        choices={share: f"{share}%" for share in ("90", "99", "99.9", "99.99")},
    )
    discrepancy: bool = setting(
        True, "Allow a discrepancy", "Without one, the simulator is taken to be perfect."
    )

    def unsuitable(self, problem: Problem) -> str:
        return needs_a_path(self.name, problem.model)

    def scored(self, problem: Problem) -> Problem:
        return as_path_problem(problem)

    def seconds(self, problem: Problem, budget: int) -> float:
        simulating = budget * seconds_per_point(as_path_problem(problem))
        return simulating + _SECONDS_A_STEP * _sweeps(budget) * (problem.dimension + 1)

    def next_round(self, task: Task, rng: np.random.Generator) -> Round:
        if task.spent < task.budget:
            return _simulated(task, rng)
        total = _sweeps(task.budget)
        if "sweeps" in task.rounds[-1]:
            likelihood = self.fit(task).log_likelihood
            with exclusive():
                leg = legs.next_leg(likelihood, task.prior, task.rounds, total, rng)
        else:
            leg = self._fitted(task, rng)
        return {**leg, "spent": task.spent, "simulations": 0, "done": leg["sweeps"] == total}

    def draws(self, task: Task) -> Draws | None:
        if (chains := legs.kept_draws(task.rounds)) is None:
            return None
        too_sure = any(each.get("too_sure") for each in task.rounds)
        return Draws.of_chains(chains, (_TOO_SURE,) * too_sure)

    def swarm(self, task: Task) -> Swarm:
        simulated = task.problem.from_unit(gathered(task.rounds, "units"))
        return Swarm("Simulated points", simulated, legs.trails(task.rounds[-1]))

    def landscape(self, task: Task) -> Landscape | None:
        if "sweeps" not in task.rounds[-1] or task.problem.model.unavailable:
            return None
        fit = self.fit(task)
        return Landscape("Emulated fitness", lambda points: -fit.log_likelihood(points))

    def status(self, task: Task) -> str:
        if task.spent < training_size(task.budget):
            return "Simulating paths for the emulator to learn from."
        if task.spent < task.budget:
            return "Simulating fresh paths, to check the emulator with."
        if "sweeps" not in task.rounds[-1]:
            return "Fitting the emulator."
        share = task.rounds[-1]["sweeps"] / _sweeps(task.budget)
        return f"The chains are running on the emulator ({share:.0%})." if share < 1 else ""

    def cards(self, task: Task) -> list[Card]:
        draws = self.draws(task)
        return [] if draws is None else basis_cards(task, self.fit(task), draws)

    def fit(self, task: Task) -> BasisFit:
        """The emulator and the likelihood, once every simulation is in."""
        return basis_fit(task, self.weights, float(self.variance) / 100, self.discrepancy)

    def _fitted(self, task: Task, rng: np.random.Generator) -> Round:
        """Fit the emulator, check it, and start the chains at the likeliest of many points."""
        taught = gathered(task.rounds, "paths")[: training_size(task.budget), 0]
        worked, needed = np.count_nonzero(~np.isnan(taught)), _fewest(task.problem)
        if not worked:
            raise nothing_worked(task)
        if worked < needed:
            raise InputError(
                f"Only {worked} of the emulator's simulations worked, and it needs {needed}: "
                "raise the budget, or move the bounds."
            )
        fit = self.fit(task)
        errors = fit.fresh_errors()
        with exclusive():
            started = legs.first_leg(fit.log_likelihood, task.prior, rng)
        too_sure = errors is not None and emulator_card(errors).status == "fail"
        return {**started, "tuning": fit.emulator.weights.tuning, "too_sure": too_sure}


def _simulated(task: Task, rng: np.random.Generator) -> Round:
    """Simulate the next part of a Sobol design, and after it some random points."""
    problem, taught = task.problem, training_size(task.budget)
    if taught < _fewest(problem):
        raise InputError(
            f"{problem.dimension} free parameters need a budget of at least "
            f"{math.ceil(1.25 * _fewest(problem)) + 1}: raise it, or free fewer."
        )
    end = min(task.spent + max(task.portion, worker_count()), task.budget)
    units = np.array(
        [
            Sobol().point(place, taught, problem.dimension, task.seed)
            if place < taught
            else rng.random(problem.dimension)
            for place in range(task.spent, end)
        ]
    )
    scorer = path_scorer(problem)
    paths, failures = scorer.paths(problem.complete(problem.from_unit(units)))
    return {
        "units": units,
        "paths": Layout(scorer.observed).rows(paths),
        "spent": end,
        "done": False,
        "simulations": len(units),
        "failed": len(failures),
        "reason": next(iter(failures.values()), ""),
    }


def _fewest(problem: Problem) -> int:
    return problem.dimension + 3


def _sweeps(budget: int) -> int:
    return min(_SWEEPS * budget, _MOST_SWEEPS)
