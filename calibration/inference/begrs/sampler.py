"""BEGRS as a posterior method."""

from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np

from abm_core import InputError, purposes
from abm_core.errors import quoted
from abm_core.limits import MAX_SEED
from calibration.inference import suitability
from calibration.inference.base import EmulatedSurface, Particles, Sampler, Task
from calibration.inference.begrs import checks, preparation
from calibration.inference.begrs.design import MOST_STEPS, TrainingDesign
from calibration.inference.begrs.estimation import CHAINS, Estimation
from calibration.inference.begrs.peaks import missed_peak, peak_in_words
from calibration.inference.begrs.rounds import (
    BegrsRound,
    ModeRound,
    NutsRound,
    SeriesRound,
    SurrogateRound,
    TrainingRound,
)
from calibration.inference.begrs.surrogate import OneStepSurrogate
from calibration.inference.draws import Draws, not_95
from calibration.problem import Problem
from calibration.problem.timing import seconds_per_point
from calibration.settings import setting
from calibration.study.card import Card
from calibration.study.rounds import of_type

_LONGEST_TARGET = 50_000
_MOST_INDUCING = 1000
_MOST_LAGS = 8
_LEAST_COVERED = 0.95
_MOST_DIVERGED = 0.02
_MOST_AUTOCORRELATION = 0.2
_DAMAGED = "This run's surrogate is damaged: start a new run."
_CAVEAT = not_95(
    "begrs treats its surrogate as exact and each value as normal given the last, and cannot "
    "confirm either",
    "Use neural instead, which also answers many data sets and counts its own coverage",
)


@dataclass(frozen=True, kw_only=True)
class Begrs(Sampler):
    name = "begrs"
    title = "BEGRS"
    purpose = purposes.FOR_A_PAPER
    credit = "Barde (2022), with NUTS by Pyro (Bingham et al. 2019)."
    summary = (
        "A Gaussian process learns once how each value follows from the last and the parameters, "
        "and then gives any data set a likelihood with no new simulation."
    )
    default_budget = 1000
    largest_budget = 10_000
    budget_unit = "simulations"
    ignores_filter = True
    round_types = (SeriesRound, TrainingRound, SurrogateRound, ModeRound, NutsRound)
    earlier_defaults = MappingProxyType({"lags": 1})

    length: int = setting(
        200,
        "Steps in a training series",
        f"Whatever the data's length. All the series together have {MOST_STEPS:,} at most.",
        limits=(20, 10_000),
    )
    inducing: int = setting(
        0,
        "Inducing points",
        "More follow the model more closely, and train more slowly. "
        "0 takes 16 for each output and parameter, or 500 with several lags.",
        limits=(0, _MOST_INDUCING),
    )
    training_seed: int = setting(
        0,
        "Training seed",
        "Apart from the problem's seed, so that a new target keeps the surrogate.",
        limits=(0, MAX_SEED),
    )
    chain_length: int = setting(
        0,
        "Draws from each chain",
        "Changing this keeps the surrogate. 0 takes as many as the budget, up to 240.",
        limits=(0, 10_000),
    )
    lags: int = setting(
        0,
        "Lags",
        "How many last values the next one is taken to depend on. 0 takes the model's own number, "
        "which for most is 1.",
        limits=(0, _MOST_LAGS),
    )

    def next_round(self, task: Task, rng: np.random.Generator) -> BegrsRound:
        if (estimation := self._estimation(task)) is not None:
            return estimation.next_round()
        task.problem.experiment.target  # noqa: B018  (a bad target should not wait for training)
        design = self._design(task.problem, task.budget)
        inducing, lags = self._inducing(task.problem), self._lags(task.problem)
        return preparation.next_round(task, design, inducing, lags)

    def draws(self, task: Task) -> Draws | None:
        estimation = self._estimation(task)
        if estimation is None or (chains := estimation.chains()) is None:
            return None
        problem, draws, best = task.problem, Draws.of_chains(chains), estimation.modes[0]
        doubts, piled = [], checks.piled(problem, draws)
        noisier, calmer = checks.surprising(problem, estimation.surrogate, best.mode)
        if noisier:
            sizes = _times_in(noisier, ".1f")
            doubts.append(
                f"Even at the mode the data's one-step errors are above the model's ({sizes}), so "
                "the estimate is pulled to wherever the model is noisiest: check the units, or "
                "leave out what the model cannot produce."
            )
        if calmer:
            sizes = _times_in(calmer, ".2g")
            doubts.append(
                f"Even at the mode the data's one-step errors are far below the model's ({sizes}), "
                "so the estimate is pulled to wherever the model is calmest: check the units, or "
                "free a parameter that sets the size of the noise."
            )
        missed = missed_peak(problem, estimation.modes, draws.points) if _done(task) else None
        if missed is not None:
            doubts.append(
                f"{peak_in_words(problem, missed)}, so the draws show only part of the posterior: "
                "narrow the bounds to one peak, or use abc-smc."
            )
        if piled:
            doubts.append(
                f"{checks.piled_in_words(piled)}, a sign that the data do not identify a "
                "parameter within its bounds: widen them, or fix it."
            )
        if best.covered < _LEAST_COVERED:
            doubts.append(
                f"{1 - best.covered:.0%} of the data lies beyond what the model simulated, and "
                "was left out: check its units, or narrow the bounds around it."
            )
        if best.autocorrelation > max(_MOST_AUTOCORRELATION, 4 / len(estimation.series) ** 0.5):
            doubts.append(
                f"The data's one-step errors are autocorrelated ({best.autocorrelation:.2f}), so "
                f"{checks.lags_in_words(estimation.surrogate)} may be too few, or the model wrong, "
                "and the intervals may mislead: raise the lags, or compare with abc-smc."
            )
        diverged = sum(each.diverged for each in estimation.blocks)
        if diverged > _MOST_DIVERGED * len(draws.points):
            doubts.append(
                f"{diverged:,} steps of NUTS diverged, so the draws may miss part of the "
                "posterior: narrow the bounds, or free fewer parameters."
            )
        mode = dict(zip(problem.free, problem.from_unit(best.mode).tolist(), strict=True))
        facts = {"mode": mode, "piled": piled, "reused": _reused(task), "diverged": diverged}
        return replace(draws, doubts=tuple(doubts), facts=facts, caveat=_CAVEAT)

    def swarm(self, task: Task) -> Particles:
        problem, estimation = task.problem, self._estimation(task)
        if estimation is None or not estimation.modes:
            units = self._design(problem, task.budget).units[: task.spent]
            return Particles("Training points", problem.from_unit(units))
        trails, kept = estimation.chains(warm_up=True), estimation.chains()
        if trails is None or kept is None:
            modes = problem.from_unit([each.mode for each in estimation.modes])
            return Particles("Modes", modes, None if trails is None else trails[:, -10:])
        return Particles("Draws", kept.reshape(-1, problem.dimension), trails[:, -10:])

    def unsuitable(self, problem: Problem) -> str:
        length = problem.length if problem.data is None else len(problem.data.values)
        if length > _LONGEST_TARGET:
            return (
                f"begrs takes a target of up to {_LONGEST_TARGET:,} steps, not {length:,}: "
                "shorten it."
            )
        if length <= (lags := self._lags(problem)):
            return f"begrs needs a target of more than its {lags} lag(s): lengthen it."
        what = "learns how each value of a series follows from the last"
        return (
            suitability.needs_shape(self.name, problem, ("series",), what)
            or suitability.needs_variation(self.name, problem)
            or _needs_even_steps(problem)
            or _needs_a_smooth_box(problem)
        )

    def scored(self, problem: Problem) -> None:
        return None

    def seconds(self, problem: Problem, budget: int, timed: Problem | None = None) -> float:
        """About how long a whole run takes. The model's pace is taken from `timed`, if given."""
        timed = timed or problem
        steps, points = budget * self._design(problem, budget).length, self._inducing(problem)
        each = seconds_per_point(timed) / timed.repetitions / (timed.length + timed.burn_in)
        simulating = each * (steps + budget * problem.burn_in)
        training = 5 + points**2 * (2.5e-4 + 1e-10 * steps * len(problem.experiment.outputs))
        drawing = CHAINS * self._chain_length(budget) * (0.015 + 4e-8 * problem.length * points)
        return simulating + training + drawing

    def progress(self, task: Task) -> float:
        # A run that found a saved surrogate has no training to count.
        start = preparation.TRAINED if _reused(task) and not task.spent else 0.0
        return (max(each.progress for each in of_type(task.rounds, BegrsRound)) - start) / (
            1 - start
        )

    def landscape(self, task: Task) -> EmulatedSurface | None:
        if (estimation := self._estimation(task)) is None or not estimation.modes:
            return None
        return EmulatedSurface("The GP's −log likelihood", estimation.negative_log_likelihood)

    def status(self, task: Task) -> str:
        last = of_type(task.rounds, BegrsRound)[-1]
        saved = "A saved surrogate serves, with no new simulation. " * _reused(task)
        return f"{saved}{'' if last.done else last.doing}".strip()

    def cards(self, task: Task) -> list[Card]:
        estimation, draws = self._estimation(task), self.draws(task)
        if estimation is None or draws is None:
            return []
        mode = task.problem.from_unit(estimation.modes[0].mode)
        missed = missed_peak(task.problem, estimation.modes, draws.points)
        return [
            checks.origin_card(estimation.surrogate, reused=_reused(task)),
            checks.one_step_card(task.problem, estimation.surrogate),
            checks.bounds_card(task.prior, draws, mode, missed),
        ]

    def _design(self, problem: Problem, budget: int) -> TrainingDesign:
        return TrainingDesign(
            problem, budget, min(self.length, MOST_STEPS // budget), self.training_seed
        )

    def _inducing(self, problem: Problem) -> int:
        usual = _MOST_INDUCING // 2
        if self._lags(problem) == 1:
            usual = min(16 * (problem.dimension + len(problem.experiment.outputs)), usual)
        return self.inducing or usual

    def _lags(self, problem: Problem) -> int:
        return self.lags or problem.model.usual_lags

    def _chain_length(self, budget: int) -> int:
        return max(4, self.chain_length or min(budget, 240))

    def _estimation(self, task: Task) -> Estimation | None:
        if (trained := preparation.trained_round(task)) is None:
            # A round that has lost one of the surrogate's arrays is read as an earlier phase.
            if of_type(task.rounds, ModeRound):
                raise InputError(_DAMAGED)
            return None
        try:
            return Estimation(task, OneStepSurrogate.of(trained), self._chain_length(task.budget))
        except (KeyError, ValueError):
            raise InputError(_DAMAGED) from None


def _needs_even_steps(problem: Problem) -> str:
    setup = problem.experiment
    if len(setup.sizes) > 1:
        return "begrs takes one series, and this target is a panel: use abc-smc, or fit one unit."
    if (np.diff(setup.steps) != 1).any():
        return "begrs needs a value at every step, and this target skips some: use abc-smc."
    return ""


def _needs_a_smooth_box(problem: Problem) -> str:
    for each in problem.parameters:
        if each.discrete:
            kind = "a choice" if each.choices else "a whole number"
            return (
                f"begrs follows the likelihood's slope, and {quoted(each.name)} is {kind}, which "
                "has none: use abc-smc, or fix it."
            )
    if problem.model.constrained:
        return (
            f"begrs learns and samples the whole box, and {quoted(problem.model.name)} has a "
            "constraint that may rule part of it out: use abc-smc."
        )
    return ""


def _times_in(sizes: dict[str, float], digits: str) -> str:
    return ", ".join(f"{size:{digits}} times in {quoted(name)}" for name, size in sizes.items())


def _done(task: Task) -> bool:
    return bool(task.rounds[-1].done)


def _reused(task: Task) -> bool:
    return any(each.reused for each in of_type(task.rounds, SurrogateRound))
