"""ABC by sequential Monte Carlo, over one model or several (Toni et al. 2009).

Each tolerance is a quantile of the last generation's distances. A proposal picks a model
with equal chances, then a jittered particle of that model or, now and then, a draw from its
prior. That bounds the weights, and lets a model that has died out come back.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from abm_core.arrays import Floats, Integers
from calibration.inference.approximate import ABCSample, ApproximateSampler, covariance_root
from calibration.inference.base import Particles, Task
from calibration.inference.rounds import SamplerRound
from calibration.inference.summaries import Summaries, distances
from calibration.study.rounds import of_type

_FROM_PRIOR = 0.1
_EASY = 0.3  # a share accepted, above which the tolerance falls faster
_NEXT_COST = 2.5  # a generation's simulations, against those of the one before


@dataclass(frozen=True, kw_only=True, eq=False)
class GenerationRound(SamplerRound):
    """The n particles that one round adds to a generation.

    Attributes:
        generation: its number, from 0.
        tolerance: the distance within which they were accepted; infinite in generation 0.
        models: (n,) 0 for the problem's own model, and from 1 for its rivals.
        scores: (n, d) their parameters, as in `Generation`.
        gaps: (n, m) their weighted moments less the target's.
        weights: (n,) the prior's density over the proposal's.
    """

    generation: int
    tolerance: float
    models: Integers
    scores: Floats
    gaps: Floats
    weights: Floats


@dataclass(frozen=True)
class Generation:
    """Accepted particles. `scores` is as wide as the largest model; the spare columns are 0."""

    number: int
    tolerance: float
    cost: int
    models: Integers
    scores: Floats
    gaps: Floats
    weights: Floats

    @classmethod
    def of(cls, task: Task, number: int) -> "Generation":
        """Collect one generation, whole or not."""
        rounds = [r for r in of_type(task.rounds, GenerationRound) if r.generation == number]
        return cls(
            number=number,
            tolerance=rounds[0].tolerance,
            cost=sum(each.simulations for each in rounds),
            models=np.concatenate([each.models for each in rounds]),
            scores=np.concatenate([each.scores for each in rounds]),
            gaps=np.concatenate([each.gaps for each in rounds]),
            weights=np.concatenate([each.weights for each in rounds]),
        )

    def probabilities(self, count: int) -> Floats:
        """Each model's posterior probability."""
        return np.bincount(self.models.astype(int), self.weights, count) / self.weights.sum()


@dataclass(frozen=True, kw_only=True)
class SequentialMonteCarlo(ApproximateSampler):
    name = "abc-smc"
    title = "ABC, SMC"
    credit = "Toni et al. (2009), and Beaumont, Zhang and Balding (2002)."
    summary = (
        "A population of particles closes in on the target, each generation proposed from the last "
        "under a tighter tolerance."
    )
    takes_rivals = True
    round_types = (GenerationRound,)

    def next_round(self, task: Task, rng: np.random.Generator) -> GenerationRound:
        number, tolerance, held = self._plan(task)
        parents = Generation.of(task, number - 1) if number else None
        priors, summaries = (task.prior, *task.rivals), Summaries(task.problem)
        models = rng.integers(len(priors), size=task.portion)
        scores = np.zeros((len(models), max(prior.problem.dimension for prior in priors)))
        gaps = np.empty((len(models), len(task.problem.moment_scorer().labels)))
        weights = np.empty(len(models))
        for model, prior in enumerate(priors):
            rows, dimension = models == model, prior.problem.dimension
            proposed, weights[rows] = _propose(parents, model, dimension, int(rows.sum()), rng)
            scores[rows, :dimension] = proposed
            gaps[rows] = summaries.gaps(prior.problem, prior.from_scores(proposed), rng)
        apart = distances(gaps)
        near = np.isfinite(apart) & (apart <= tolerance)
        spent = task.spent + len(models)
        # At the tolerance that was asked for, a double population ends the run early.
        met = tolerance <= self.tolerance and held + near.sum() >= 2 * _population(task)
        return GenerationRound(
            generation=number,
            tolerance=tolerance,
            models=models[near],
            scores=scores[near],
            gaps=gaps[near],
            weights=weights[near],
            spent=spent,
            done=bool(met or spent >= task.budget),
            **summaries.tally(),
        )

    def cloud(self, task: Task) -> ABCSample | None:
        found = generations(task)
        if not found or not (found[-1].models == 0).any():
            return None
        last = found[-1]
        reach = last.tolerance if last.number else float(distances(last.gaps).max())
        # Earlier particles within the last tolerance are as good, so each generation adds its own.
        parts = []
        for each in found:
            if (kept := (each.models == 0) & (distances(each.gaps) <= reach)).any():
                weights = each.weights[kept]
                # Scaled to add up to the generation's effective size, which is what it is worth.
                worth = weights * weights.sum() / np.square(weights).sum()
                parts.append((each.scores[kept, : task.problem.dimension], each.gaps[kept], worth))
        scores, gaps, weights = map(np.concatenate, zip(*parts, strict=True))
        return ABCSample(scores, gaps, weights, reach, reach)

    def swarm(self, task: Task) -> Particles:
        return Particles("Particles", super().swarm(task).points)

    def status(self, task: Task) -> str:
        last = _last_round(task)
        if not last.generation:
            return "The first generation is drawn from the prior."
        return f"Generation {last.generation + 1}, at a tolerance of {last.tolerance:.3g}."

    def _plan(self, task: Task) -> tuple[int, float, int]:
        """The generation to work on, its tolerance, and how many particles it has."""
        if not task.rounds:
            return 0, np.inf, 0
        last = Generation.of(task, _last_round(task).generation)
        # The last generation takes all that is left, rather than leave a new one half made.
        affordable = task.budget - task.spent >= _NEXT_COST * last.cost
        full = len(last.weights) >= _population(task)
        if not full or not affordable or last.tolerance <= self.tolerance:
            return last.number, last.tolerance, len(last.weights)
        share = 0.25 if len(last.weights) > _EASY * last.cost else 0.5
        tolerance = float(np.quantile(distances(last.gaps), share))
        return last.number + 1, max(tolerance, self.tolerance), 0


def generations(task: Task) -> list[Generation]:
    """The generations so far, without a last one that is still too small to stand for itself."""
    found = [Generation.of(task, number) for number in range(_last_round(task).generation + 1)]
    fewest = _population(task) // 2 if len(found) > 1 else 1
    return found if len(found[-1].weights) >= fewest else found[:-1]


def _last_round(task: Task) -> GenerationRound:
    return of_type(task.rounds, GenerationRound)[-1]


def _population(task: Task) -> int:
    return int(np.clip(task.budget // 30, min(100, task.budget // 5), 2000))


def _propose(
    parents: Generation | None, model: int, dimension: int, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Propose scores for one model, and return them with their prior over their proposal."""
    scores = rng.standard_normal((count, dimension))
    if parents is None or (own := parents.models == model).sum() < 2:
        return scores, np.ones(count)
    centres, shares = parents.scores[own, :dimension], parents.weights[own]
    shares = shares / shares.sum()
    # Jitter a parent by a normal kernel of the parents' own shape; a few stay draws of the prior.
    root = covariance_root(centres, shares) * np.sqrt(min(2, 3 / dimension))
    jittered = centres[rng.choice(len(centres), count, p=shares)] + scores @ root.T
    scores = np.where(rng.random((count, 1)) < _FROM_PRIOR, scores, jittered)

    # Any parent could have given a point, so its density is the mixture of all their kernels.
    whiten = np.linalg.inv(root).T
    log_kernels = -cdist(scores @ whiten, centres @ whiten, "sqeuclidean") / 2
    log_mixture = logsumexp(log_kernels, axis=1, b=shares) - np.log(np.diag(root)).sum()
    log_prior = -np.square(scores).sum(axis=1) / 2  # standard normal, less the same constant
    mixture_over_prior = np.exp(np.minimum(log_mixture - log_prior, 600))
    return scores, 1 / (_FROM_PRIOR + (1 - _FROM_PRIOR) * mixture_over_prior)
