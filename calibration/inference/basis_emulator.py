"""MCMC on an emulator of the whole path, with a smooth discrepancy (Higdon et al. 2008).

The linear and forest emulators are after Hooten et al. (2011). Both papers are followed from a
dissertation's account of them.

Most of the budget simulates a Sobol design, and the rest checks the emulator (Bastos and O'Hagan
2009). What the principal components leave out is added to the errors. Unlike the paper's, the
emulator is fitted once, and not sampled with the parameters.

On a random model each point is one run. A component counts as noise unless the parameters predict
a fifth of its weight's variance, and that noise joins the observations' errors.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from abm_core import InputError, purposes
from abm_core.arrays import Floats
from abm_core.errors import quoted
from abm_core.limits import MAX_GP_BUDGET
from abm_core.paths import is_deterministic
from abm_core.seeds import Stream, generator, simulation_seeds
from abm_core.workers import worker_count
from calibration.emulators.exclusive import exclusive
from calibration.inference import suitability, sweeps
from calibration.inference.base import EmulatedSurface, Particles, Sampler, Task, nothing_worked
from calibration.inference.basis_checks import basis_cards, leans_on_discrepancy
from calibration.inference.basis_fit import (
    BasisFit,
    BasisFitRound,
    PathRound,
    basis_fit,
    simulated_paths,
    training_size,
)
from calibration.inference.discrepancy import Layout
from calibration.inference.draws import Draws, not_95
from calibration.inference.rounds import SamplerRound
from calibration.inference.rows import for_each_row
from calibration.objectives.path import PathScorer
from calibration.problem import Problem
from calibration.problem.path_fit import as_path_problem, path_scorer
from calibration.problem.sampling import made_feasible
from calibration.problem.timing import seconds_per_point
from calibration.search.designs import Sobol
from calibration.settings import setting
from calibration.study.card import Card
from calibration.study.rounds import of_type
from calibration.validation.errors import emulator_card

_SWEEPS = 10  # of every parameter by each chain, for each simulation of the budget
_MOST_SWEEPS = 3000
_FEWEST_FRESH = 10  # paths, for the check of the emulator to count
_SECONDS_A_STEP = 7e-4
_TOO_SURE = (
    "The emulator's bands miss too many fresh simulations, so this posterior may be too narrow or "
    "misplaced: raise the budget, or narrow the bounds."
)


@dataclass(frozen=True, kw_only=True)
class BasisEmulator(Sampler):
    name = "basis-emulator"
    title = "Basis emulator"
    purpose = purposes.DEAR
    credit = "Higdon, Gattiker, Williams and Rightley (2008)."
    summary = (
        "A few principal components emulate the whole path, a smooth discrepancy allows for a "
        "simulator that is wrong, and the chains run on the two for nothing."
    )
    default_budget = 120
    smallest_budget = 12
    largest_budget = MAX_GP_BUDGET
    ignores_filter = True
    budget_unit = "simulations"
    round_types = (PathRound, BasisFitRound, sweeps.BurnInBlock, sweeps.DrawBlock)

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
        if is_deterministic(problem.model) is False and problem.shape == "series":
            return (
                f"{self.name} emulates a path, and {quoted(problem.model.name)} is random, with a "
                "series that follows none: use abc-smc, or set the shape to path."
            )
        return (
            suitability.needs_shape(self.name, problem, ("path", "series"), "emulates a path")
            or suitability.needs_order(self.name, problem)
            or suitability.needs_a_real(self.name, problem, "abc-smc")
        )

    def scored(self, problem: Problem) -> Problem:
        return as_path_problem(problem)

    def seconds(self, problem: Problem, budget: int) -> float:
        scored = as_path_problem(problem)
        simulating = budget * seconds_per_point(scored) / scored.repetitions
        return simulating + _SECONDS_A_STEP * _total_sweeps(budget) * (problem.dimension + 1)

    def next_round(self, task: Task, rng: np.random.Generator) -> SamplerRound:
        if task.spent < task.budget:
            return _simulate_paths(task, rng)
        if not isinstance(task.rounds[-1], sweeps.ChainState):
            return self._start_chains(task, rng)
        likelihood, total = self.fit(task).log_likelihood, _total_sweeps(task.budget)
        with exclusive():
            return sweeps.next_block(likelihood, task.prior, task.rounds, total, rng)

    def draws(self, task: Task) -> Draws | None:
        if (chains := sweeps.kept_draws(task.rounds)) is None:
            return None
        too_sure = any(each.too_sure for each in of_type(task.rounds, BasisFitRound))
        fresh = simulated_paths(task)[1][training_size(task.budget) :, 0]
        caveat = ""
        if too_sure or np.count_nonzero(~np.isnan(fresh)) < _FEWEST_FRESH:
            found = "failed its check" if too_sure else "had too few fresh paths to be checked"
            caveat = not_95(f"the emulator {found}", "Raise the budget, or use neural on a path")
        draws = Draws.of_chains(chains, (_TOO_SURE,) * too_sure, caveat)
        random = is_deterministic(task.problem.model) is False
        if caveat or not random or not task.rounds[-1].done:
            return draws
        if leans_on_discrepancy(task, self.fit(task), draws):
            # Among noisy runs, a corner that the design has missed looks like a wrong simulator.
            found = "the emulator reaches the observations only with a discrepancy"
            caveat = not_95(found, "Narrow the bounds, try a log scale, or use abc-smc")
        return replace(draws, caveat=caveat)

    def swarm(self, task: Task) -> Particles:
        simulated = task.problem.from_unit(simulated_paths(task)[0])
        return Particles("Simulated points", simulated, sweeps.trails(task.rounds[-1]))

    def landscape(self, task: Task) -> EmulatedSurface | None:
        if not isinstance(task.rounds[-1], sweeps.ChainState) or task.problem.model.unavailable:
            return None
        fit = self.fit(task)
        return EmulatedSurface("Emulated fitness", lambda points: -fit.log_likelihood(points))

    def status(self, task: Task) -> str:
        if task.spent < training_size(task.budget):
            return "Simulating paths for the emulator to learn from."
        if task.spent < task.budget:
            return "Simulating fresh paths, to check the emulator with."
        if not isinstance(last := task.rounds[-1], sweeps.ChainState):
            return "Fitting the emulator."
        share = last.sweeps / _total_sweeps(task.budget)
        return f"The chains are running on the emulator ({share:.0%})." if share < 1 else ""

    def cards(self, task: Task) -> list[Card]:
        draws = self.draws(task)
        return [] if draws is None else basis_cards(task, self.fit(task), draws)

    def fit(self, task: Task) -> BasisFit:
        """The emulator and the likelihood, once every simulation is in."""
        return basis_fit(task, self.weights, float(self.variance) / 100, self.discrepancy)

    def _start_chains(self, task: Task, rng: np.random.Generator) -> BasisFitRound:
        """Fit the emulator, check it, and start the chains at the likeliest of many points."""
        _, paths = simulated_paths(task)
        training = paths[: training_size(task.budget), 0]
        worked, needed = np.count_nonzero(~np.isnan(training)), _fewest(task.problem)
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
            chains = sweeps.start_chains(fit.log_likelihood, task.prior, rng)
        return BasisFitRound(
            **chains.state,
            sweeps=0,
            tuning=fit.emulator.weights.tuning,
            too_sure=errors is not None and emulator_card(errors).status == "fail",
            spent=task.spent,
            simulations=0,
            done=False,
        )


def _simulate_paths(task: Task, rng: np.random.Generator) -> PathRound:
    """Simulate the next part of a Sobol design, and after it some random points."""
    problem, training = task.problem, training_size(task.budget)
    if training < _fewest(problem):
        raise InputError(
            f"{problem.dimension} free parameters need a budget of at least "
            f"{math.ceil(1.25 * _fewest(problem)) + 1}: raise it, or free fewer."
        )
    end = min(task.spent + max(task.portion, worker_count()), task.budget)

    def unit_at(place: int) -> Floats:
        if place < training:
            unit = Sobol().point(place, training, problem.dimension, task.seed)
        else:
            unit = rng.random(problem.dimension)
        return made_feasible(problem, unit, generator(task.seed, Stream.DESIGN, 1 + place))

    units = np.array([unit_at(place) for place in range(task.spent, end)])
    scorer = path_scorer(problem)
    rows = problem.complete(problem.from_unit(units))
    if is_deterministic(problem.model) is False:
        seeds = simulation_seeds(task.seed, end, Stream.POSTERIOR)[task.spent :]
        paths, failures = _one_run_each(scorer, rows, seeds)
    else:
        paths, failures = scorer.paths(rows)
    return PathRound(
        units=units,
        paths=Layout(scorer.observed).rows(paths),
        spent=end,
        done=False,  # the chains are still to run when the budget is spent
        simulations=len(units),
        failed=len(failures),
        reason=next(iter(failures.values()), ""),
    )


def _one_run_each(
    scorer: PathScorer, rows: Floats, seeds: list[int]
) -> tuple[Floats, dict[int, str]]:
    """As `PathScorer.paths`, with a seed for each row, so that the emulator learns the noise."""
    paths = np.empty((len(rows), *scorer.observed.values.shape))

    def run(row: int) -> str:
        runs, failures = scorer.runs(rows[row : row + 1], [seeds[row]])
        paths[row] = runs[0, 0, scorer.observed.steps]
        return failures.get(0, "")

    reasons = for_each_row(run, len(rows))
    return paths, {row: reason for row, reason in enumerate(reasons) if reason}


def _fewest(problem: Problem) -> int:
    return problem.dimension + 3


def _total_sweeps(budget: int) -> int:
    return min(_SWEEPS * budget, _MOST_SWEEPS)
