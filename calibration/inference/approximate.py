"""What the ABC methods share: keep the simulations that come near the target, and adjust them."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from abm_core.arrays import Floats
from abm_core.paths import needs_noise
from calibration.inference.adjustment import ADJUSTMENTS, adjusted
from calibration.inference.base import Particles, Sampler, Task, nothing_worked
from calibration.inference.draws import Draws
from calibration.inference.rounds import SamplerRound
from calibration.inference.summaries import Summaries, distances
from calibration.objectives.msm import MSM
from calibration.problem import Problem
from calibration.settings import setting
from calibration.study.rounds import of_type


@dataclass(frozen=True, kw_only=True, eq=False)
class PriorRound(SamplerRound):
    """Simulations at draws from the prior.

    Attributes:
        scores: (n, d) the draws, as `Prior.to_scores` gives them.
        gaps: (n, m) their weighted moments less the target's; NaN where the simulation failed.
    """

    scores: Floats
    gaps: Floats


@dataclass(frozen=True)
class ABCSample:
    """Simulations that would be posterior draws if they were near enough.

    Attributes:
        scores: (n, d) their parameters, as `Prior.to_scores` gives them.
        gaps: (n, m) their weighted moments less the target's.
        weights: (n,) their importance, in any unit.
        tolerance: the distance within which the method accepts them.
        widest: the largest tolerance for which they are a fair sample.
        chains: how many chains they are, end to end; 0 if none.
    """

    scores: Floats
    gaps: Floats
    weights: Floats
    tolerance: float
    widest: float
    chains: int = 0

    @property
    def distances(self) -> Floats:
        """(n,) how far each is from the target."""
        return distances(self.gaps)


Cloud = ABCSample  # its earlier name, which users' samplers import


@dataclass(frozen=True, kw_only=True)
class ApproximateSampler(Sampler):
    """Approximate Bayesian computation, with fresh noise for every draw."""

    default_budget = 20_000
    budget_unit = "simulations"

    tolerance: float = setting(
        0.0,
        "Tolerance",
        "How near a simulation's moments must come to the target's: a distance in standard "
        "errors, with the default weights. At 0 the method goes as low as the budget allows.",
        limits=(0, 100),
    )
    adjustment: str = setting(
        "linear",
        "Regression adjustment",
        "Corrects each accepted draw for how far its moments missed the target's.",
        choices=ADJUSTMENTS,
    )

    @abstractmethod
    def cloud(self, task: Task) -> ABCSample | None:
        """The ABC sample so far, or None if it is too soon.

        It keeps this name because users' samplers define it.
        """

    def unsuitable(self, problem: Problem) -> str:
        return needs_noise(self.name, problem.model)

    def scored(self, problem: Problem) -> Problem:
        return problem if isinstance(problem.objective, MSM) else problem.replace(objective=MSM())

    def seconds(self, problem: Problem, budget: int) -> float:
        return super().seconds(problem, budget) / problem.repetitions

    def draws(self, task: Task, tolerance: float | None = None) -> Draws | None:
        """The posterior at the method's own tolerance, or at another."""
        if (sample := self.cloud(task)) is None:
            rounds = of_type(task.rounds, SamplerRound)
            if task.rounds[-1].done and all(each.failed == each.simulations for each in rounds):
                raise nothing_worked(task)
            return None
        own_tolerance = tolerance is None or tolerance == sample.tolerance
        reach = sample.tolerance if tolerance is None else min(tolerance, sample.widest)
        near = sample.distances <= reach
        if not near.any():
            return None
        weights = sample.weights[near] / sample.weights[near].sum()
        scores, doubt = adjusted(sample.scores[near], sample.gaps[near], weights, self.adjustment)
        points, doubts = task.prior.from_scores(scores), [doubt] if doubt else []
        met = not 0 < self.tolerance < reach
        # Only the tolerance at which the method itself ended says anything about the budget.
        if task.rounds[-1].done and own_tolerance:
            if not met:
                doubts.insert(
                    0,
                    f"The tolerance of {self.tolerance:g} was not met within the budget, so these "
                    f"draws are at {reach:.3g}: raise the budget or the tolerance.",
                )
            elif not self.tolerance and reach > far_tolerance(task.problem):
                doubts.append(
                    f"The accepted simulations miss the target by up to {reach:,.0f} standard "
                    "errors: either the budget is too small, or the model cannot match these "
                    "moments."
                )
        facts: dict[str, object] = {"tolerance": reach, "tolerance_met": met}
        draws = Draws(points, weights, None, tuple(doubts), facts)
        if not sample.chains:
            return draws
        # R-hat needs unbroken chains, so under a tighter tolerance it takes them unadjusted.
        whole = points if near.all() else task.prior.from_scores(sample.scores)
        return replace(draws, chains=whole.reshape(sample.chains, -1, points.shape[1]))

    def swarm(self, task: Task) -> Particles:
        if (sample := self.cloud(task)) is None:
            return Particles("Accepted", np.empty((0, task.problem.dimension)))
        near = sample.scores[sample.distances <= sample.tolerance]
        return Particles("Accepted", task.prior.from_scores(near))


def far_tolerance(problem: Problem) -> float:
    """A distance that noise alone would hardly give; infinite if the weights set no scale."""
    scorer = problem.moment_scorer()
    return np.inf if scorer.objective.weights == "identity" else 3 * np.sqrt(len(scorer.labels)) + 2


def nearest(apart: Floats, count: int) -> float:
    """The tolerance that admits `count` of these distances, or all that are finite."""
    finite = np.sort(apart[np.isfinite(apart)])
    return float(finite[min(count, len(finite)) - 1]) if len(finite) else np.inf


def from_prior(task: Task, rng: np.random.Generator) -> PriorRound:
    """A round that simulates draws from the prior."""
    summaries = Summaries(task.problem)
    scores = rng.standard_normal((task.portion, task.problem.dimension))
    gaps = summaries.gaps(task.problem, task.prior.from_scores(scores), rng)
    return PriorRound(scores=scores, gaps=gaps, spent=task.spent + len(gaps), **summaries.tally())


def prior_simulations(task: Task) -> tuple[Floats, Floats]:
    """The `scores` and the `gaps` of every `PriorRound` so far."""
    rounds = of_type(task.rounds, PriorRound)
    scores = np.concatenate([each.scores for each in rounds])
    return scores, np.concatenate([each.gaps for each in rounds])


def covariance_root(scores: Floats, weights: Floats) -> Floats:
    """A Cholesky factor of the scores' covariance, shrunk toward its diagonal if they are few."""
    weights, dimension = weights / weights.sum(), scores.shape[1]
    centred = scores - weights @ scores
    covariance = centred.T * weights @ centred
    effective_size = 1 / np.square(weights).sum()
    shrink = dimension / (dimension + effective_size)
    diagonal = np.diag(np.maximum(np.diag(covariance), 1e-12))
    return np.linalg.cholesky((1 - shrink) * covariance + shrink * diagonal)
