"""What the ABC methods share: keep the simulations that come near the target, and adjust them."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from abm_core.arrays import Floats
from abm_core.paths import needs_noise
from calibration.inference.adjustment import ADJUSTMENTS, adjusted
from calibration.inference.base import Sampler, Swarm, Task, nothing_worked
from calibration.inference.draws import Draws
from calibration.inference.summaries import Summaries, distances
from calibration.objectives.msm import MSM
from calibration.problem import Problem
from calibration.settings import setting
from calibration.study.rounds import Round


@dataclass(frozen=True)
class Cloud:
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
    def cloud(self, task: Task) -> Cloud | None:
        """The candidates so far, or None if it is too soon."""

    def unsuitable(self, problem: Problem) -> str:
        return needs_noise(self.name, problem.model)

    def scored(self, problem: Problem) -> Problem:
        return problem if isinstance(problem.objective, MSM) else problem.replace(objective=MSM())

    def seconds(self, problem: Problem, budget: int) -> float:
        return super().seconds(problem, budget) / problem.repetitions

    def draws(self, task: Task, tolerance: float | None = None) -> Draws | None:
        """The posterior at the method's own tolerance, or at another."""
        cloud, finished = self.cloud(task), task.rounds[-1]["done"]
        if cloud is None:
            if finished and all(each["failed"] == each["simulations"] for each in task.rounds):
                raise nothing_worked(task)
            return None
        own = tolerance is None or tolerance == cloud.tolerance
        reach = cloud.tolerance if tolerance is None else min(tolerance, cloud.widest)
        near = cloud.distances <= reach
        if not near.any():
            return None
        weights = cloud.weights[near] / cloud.weights[near].sum()
        scores, doubt = adjusted(cloud.scores[near], cloud.gaps[near], weights, self.adjustment)
        points, doubts = task.prior.from_scores(scores), [doubt] if doubt else []
        if finished and own and 0 < self.tolerance < reach:
            doubts.insert(
                0,
                f"The tolerance of {self.tolerance:g} was not met within the budget, so these "
                f"draws are at {reach:.3g}: raise the budget or the tolerance.",
            )
        elif finished and own and not self.tolerance and reach > far_tolerance(task.problem):
            doubts.append(
                f"The accepted simulations miss the target by up to {reach:,.0f} standard errors: "
                "either the budget is too small, or the model cannot match these moments."
            )
        met = not 0 < self.tolerance < reach
        draws = Draws(
            points, weights, None, tuple(doubts), {"tolerance": reach, "tolerance_met": met}
        )
        if not cloud.chains:
            return draws
        whole = points if near.all() else task.prior.from_scores(cloud.scores)
        return replace(draws, chains=whole.reshape(cloud.chains, -1, points.shape[1]))

    def swarm(self, task: Task) -> Swarm:
        if (cloud := self.cloud(task)) is None:
            return Swarm("Accepted", np.empty((0, task.problem.dimension)))
        near = cloud.scores[cloud.distances <= cloud.tolerance]
        return Swarm("Accepted", task.prior.from_scores(near))


def far_tolerance(problem: Problem) -> float:
    """A distance that noise alone would hardly give; infinite if the weights set no scale."""
    scorer = problem.moment_scorer()
    return np.inf if scorer.objective.weights == "identity" else 3 * np.sqrt(len(scorer.labels)) + 2


def nearest(apart: Floats, count: int) -> float:
    """The tolerance that admits `count` of these distances, or all that are finite."""
    finite = np.sort(apart[np.isfinite(apart)])
    return float(finite[min(count, len(finite)) - 1]) if len(finite) else np.inf


def from_prior(task: Task, rng: np.random.Generator) -> Round:
    """A round that simulates draws from the prior."""
    summaries = Summaries(task.problem)
    scores = rng.standard_normal((task.portion, task.problem.dimension))
    gaps = summaries.gaps(task.problem, task.prior.from_scores(scores), rng)
    return {"scores": scores, "gaps": gaps, "spent": task.spent + len(gaps), **summaries.tally()}


def covariance_root(scores: Floats, weights: Floats) -> Floats:
    """A Cholesky factor of the scores' covariance, shrunk toward its diagonal if they are few."""
    weights, dimension = weights / weights.sum(), scores.shape[1]
    centred = scores - weights @ scores
    covariance = centred.T * weights @ centred
    shrink = dimension / (dimension + 1 / np.square(weights).sum())
    diagonal = np.diag(np.maximum(np.diag(covariance), 1e-12))
    return np.linalg.cholesky((1 - shrink) * covariance + shrink * diagonal)
