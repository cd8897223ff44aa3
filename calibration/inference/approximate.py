"""What the ABC methods share: keep the simulations that come near the target, and adjust them.

Each draw simulates one data set like the target, with its errors of observation added. Under
shared noise the target is the first of its series. Proposals and regressions work on each
parameter's normal quantile under its prior, so that no draw leaves the bounds.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from abm_core.arrays import Flags, Floats
from calibration.inference import suitability
from calibration.inference.adjustment import ADJUSTMENTS, adjusted_points
from calibration.inference.base import Particles, Sampler, Task, nothing_worked
from calibration.inference.draws import FEWEST_EFFECTIVE, Draws
from calibration.inference.path_summaries import by_path_gap, chance_gap, regressors
from calibration.inference.rounds import SamplerRound
from calibration.inference.summaries import Summaries, distances
from calibration.inference.verification import (
    VerificationRound,
    may_be_impossible,
    next_verification,
    screened,
)
from calibration.objectives.msm import MSM
from calibration.problem import Problem
from calibration.settings import setting
from calibration.study.rounds import of_type

_NEAREST = 0.25  # of the accepted draws, which show where a lower tolerance would lead
_FAR_GAPS = 2  # times the path gap between two runs at one point
_SETTLED = 0.08  # the change in a probability that they may show, beyond chance


@dataclass(frozen=True, kw_only=True, eq=False)
class ABCRound(SamplerRound):
    """A round that spends budget. `to_verify` marks the last, if verification follows it."""

    to_verify: bool | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class PriorRound(ABCRound):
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
        "errors, with the default weights. Under path-gap it is that objective's own value. At 0 "
        "the method goes as low as the budget allows.",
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

    def propose(self, task: Task, rng: np.random.Generator) -> ABCRound:
        """Spend the next part of the budget. A sampler may define `next_round` instead."""
        raise NotImplementedError

    def next_round(self, task: Task, rng: np.random.Generator) -> SamplerRound:
        if verifying(task):
            return next_verification(task, self._moved(task), rng)
        added = self.propose(task, rng)
        if added.spent >= task.budget if added.done is None else added.done:
            ended = replace(task, rounds=[*task.rounds, added])
            if may_be_impossible(ended) and len(self._moved(ended)):
                return replace(added, done=False, to_verify=True)
        return added

    def unsuitable(self, problem: Problem) -> str:
        return suitability.needs_noise_unless_last_resort(self.name, problem)

    def scored(self, problem: Problem) -> Problem:
        return problem if by_path_gap(problem) else under_moments(problem)

    def status(self, task: Task) -> str:
        return "Checking that the model can run at the adjusted draws." * verifying(task)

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
        points, weights, doubts = self._posterior(task, sample, near)
        met = not 0 < self.tolerance < reach
        # Only the tolerance at which the method itself ended says anything about the budget.
        if task.rounds[-1].done and own_tolerance:
            if not met:
                doubts.insert(
                    0,
                    f"The tolerance of {self.tolerance:g} was not met within the budget, so these "
                    f"draws are at {reach:.3g}: raise the budget or the tolerance.",
                )
            elif by_path_gap(task.problem):
                doubts += _path_doubts(task, sample, reach)
            elif not self.tolerance and reach > far_tolerance(task.problem, sample.gaps.shape[1]):
                doubts.append(
                    f"The accepted simulations miss the target by up to {reach:,.0f} standard "
                    "errors: either the budget is too small, or the model cannot match these "
                    "moments."
                )
        doubts += _discrete_doubts(task, sample, near)
        facts: dict[str, object] = {"tolerance": reach, "tolerance_met": met}
        draws = Draws(points, weights, None, tuple(doubts), facts, task.problem.space)
        if not sample.chains:
            return draws
        # R-hat needs unbroken chains, so if any draw is left out it takes them unadjusted.
        whole = points if len(points) == len(near) else task.prior.from_scores(sample.scores)
        return replace(draws, chains=whole.reshape(sample.chains, -1, points.shape[1]))

    def swarm(self, task: Task) -> Particles:
        if (sample := self.cloud(task)) is None:
            return Particles("Accepted", np.empty((0, task.problem.dimension)))
        near = sample.scores[sample.distances <= sample.tolerance]
        return Particles("Accepted", task.prior.from_scores(near))

    def _posterior(
        self, task: Task, sample: ABCSample, near: Flags
    ) -> tuple[Floats, Floats, list[str]]:
        """The points, weights and doubts of some simulations, adjusted as far as is safe."""
        before, after, weights, doubt = self._adjusted(task, sample, near)
        kept, unsafe = screened(task, after, (after != before).any(axis=1), weights)
        doubts = [each for each in (doubt, unsafe) if each]
        if kept is None:
            return before, weights, doubts
        return after[kept], weights if kept.all() else weights[kept] / weights[kept].sum(), doubts

    def _adjusted(
        self, task: Task, sample: ABCSample, near: Flags
    ) -> tuple[Floats, Floats, Floats, str]:
        """Their points before and after the adjustment, their weights, and any doubt."""
        scores, weights = sample.scores[near], sample.weights[near] / sample.weights[near].sum()
        gaps = regressors(task.problem, sample.gaps[near])
        after, doubt = adjusted_points(task.prior, scores, gaps, weights, self.adjustment)
        return task.prior.from_scores(scores), after, weights, doubt

    def _moved(self, task: Task) -> Floats:
        """(n, d) the adjusted draws that lie where nothing was simulated."""
        sample = self.cloud(task)
        if sample is None or not (near := sample.distances <= sample.tolerance).any():
            return np.empty((0, task.problem.dimension))
        before, after, *_ = self._adjusted(task, sample, near)
        return after[(after != before).any(axis=1)]


def under_moments(problem: Problem) -> Problem:
    """The problem under `msm`: its own objective if it is that, and otherwise the default."""
    if isinstance(problem.objective, MSM):
        return problem
    return problem.replace(objective=MSM(), shape=problem.shape, noise=problem.noise)


def verifying(task: Task) -> bool:
    """Whether the method has ended, and its adjusted draws are being tried."""
    last = task.rounds[-1] if task.rounds else None
    if isinstance(last, VerificationRound):
        return not last.done
    return isinstance(last, ABCRound) and bool(last.to_verify)


def far_tolerance(problem: Problem, moments: int) -> float:
    """A distance that noise alone would hardly give; infinite if the weights set no scale."""
    own = problem.objective
    if by_path_gap(problem):
        return np.inf
    if isinstance(own, MSM) and (own.weights == "identity" or own.matrix is not None):
        return np.inf
    return 3 * np.sqrt(moments) + 2


def _path_doubts(task: Task, sample: ABCSample, reach: float) -> list[str]:
    """A path gap has no scale of its own, so it is set against the model's noise."""
    (best,) = task.prior.from_scores(sample.scores[[sample.distances.argmin()]])
    by_chance = chance_gap(task.problem, tuple(best.tolist()))
    if reach <= _FAR_GAPS * by_chance:
        return []
    return [
        f"The accepted paths miss the target by up to {reach:.2g}, where two runs at one point "
        f"differ by {by_chance:.2g}, so these draws may be misplaced: raise the budget or narrow "
        "the bounds. If the tolerance stops falling, the model cannot make this path."
    ]


def _discrete_doubts(task: Task, sample: ABCSample, near: Flags) -> list[str]:
    """Doubts that the usual diagnostics miss where parameters are discrete."""
    space, doubts = task.problem.space, []
    if not space.discrete.any():
        return []
    scores, place = np.unique(sample.scores[near], axis=0, return_inverse=True)
    if sample.chains and space.discrete.all() and len(scores) < FEWEST_EFFECTIVE:
        doubts.append(
            f"The chains accepted only {len(scores)} simulations, too few to trust: raise the "
            "budget or the tolerance."
        )
    # No regression corrects a choice, so its probabilities must have stopped moving.
    points, apart = task.prior.from_scores(scores)[place.ravel()], sample.distances[near]
    weights = sample.weights[near] / sample.weights[near].sum()
    inner = weights * (apart <= np.quantile(apart, _NEAREST))
    inner = inner / inner.sum()
    worth = 1 / np.square(np.bincount(place.ravel(), inner)).sum()
    for column in np.flatnonzero(space.unordered).tolist():
        every, nearer = (np.bincount(points[:, column].astype(int), w) for w in (weights, inner))
        chance = 3 * np.sqrt(np.abs(every * (1 - every)) / worth)
        if (np.abs(nearer - every) > np.maximum(_SETTLED, chance)).any():
            doubts.append(
                f"The probabilities of {task.problem.free[column]} still change as the tolerance "
                "falls, so they are not settled: raise the budget."
            )
    return doubts


def nearest(apart: Floats, count: int) -> float:
    """The tolerance that admits `count` of these distances, or all that are finite."""
    finite = np.sort(apart[np.isfinite(apart)])
    return float(finite[min(count, len(finite)) - 1]) if len(finite) else np.inf


def from_prior(task: Task, rng: np.random.Generator) -> PriorRound:
    """A round that simulates draws from the prior."""
    summaries = Summaries(task.problem)
    scores = task.prior.sample_scores(task.portion, rng)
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
