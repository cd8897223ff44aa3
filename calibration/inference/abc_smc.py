"""ABC by sequential Monte Carlo, over one model or several (Toni et al. 2009).

Each tolerance is a quantile of the last generation's distances. A proposal picks a model
with equal chances, then a jittered particle of that model or, now and then, a draw from its
prior. That bounds the weights, and lets a model that has died out come back.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from abm_core import purposes
from abm_core.arrays import Floats, Integers
from calibration.inference.approximate import (
    ABCRound,
    ABCSample,
    ApproximateSampler,
    covariance_root,
)
from calibration.inference.base import Particles, Task
from calibration.inference.path_summaries import by_path_gap
from calibration.inference.priors import Prior
from calibration.inference.summaries import Summaries, distances
from calibration.inference.verification import VerificationRound
from calibration.problem.sampling import draw_allowed
from calibration.study.rounds import of_type

_FROM_PRIOR = 0.1
_EASY = 0.3  # a share accepted, above which the tolerance falls faster
_TRIAL = 1000  # feasible proposals, to find what share of them is
_NEXT_COST = 2.5  # a generation's simulations, against those of the one before


@dataclass(frozen=True, kw_only=True, eq=False)
class GenerationRound(ABCRound):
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
    purpose = purposes.CHEAP
    credit = "Toni et al. (2009), and Beaumont, Zhang and Balding (2002)."
    summary = (
        "A population of particles closes in on the target, each generation proposed from the last "
        "under a tighter tolerance."
    )
    takes_rivals = True
    round_types = (GenerationRound, VerificationRound)

    def propose(self, task: Task, rng: np.random.Generator) -> GenerationRound:
        number, tolerance, held = self._plan(task)
        parents = Generation.of(task, number - 1) if number else None
        priors, summaries = (task.prior, *task.rivals), Summaries(task.problem)
        models = rng.integers(len(priors), size=task.portion)
        scores = np.zeros((len(models), max(prior.problem.dimension for prior in priors)))
        gaps = np.empty((len(models), summaries.size))
        weights = np.empty(len(models))
        for model, prior in enumerate(priors):
            rows, dimension = models == model, prior.problem.dimension
            proposal = _Proposal(prior, parents, model, rng)
            proposed = prior.sample_scores(int(rows.sum()), rng, proposal.draw)
            weights[rows] = proposal.weights(proposed)
            if task.rivals and prior.problem.model.constrained:
                weights[rows] *= proposal.constraint_factor()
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
        if verifying := super().status(task):
            return verifying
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
    # A path says far more than a few moments, so it takes more generations to close in on it.
    cost = 100 if by_path_gap(task.problem) else 30
    return int(np.clip(task.budget // cost, min(100, task.budget // 5), 2000))


class _Proposal:
    """Scores for one model: parents jittered by a kernel of their own shape, or else the prior."""

    def __init__(
        self, prior: Prior, parents: Generation | None, model: int, rng: np.random.Generator
    ) -> None:
        self._prior, self._rng, self._root = prior, rng, None
        dimension = prior.problem.dimension
        if parents is not None and (own := parents.models == model).sum() >= 2:
            self._centres = parents.scores[own, :dimension]
            self._shares = parents.weights[own] / parents.weights[own].sum()
            widening = np.sqrt(min(2, 3 / dimension))
            self._root = covariance_root(self._centres, self._shares) * widening

    def draw(self, count: int) -> Floats:
        """Propose, whatever the constraint."""
        rng = self._rng
        scores = rng.standard_normal((count, self._prior.problem.dimension))
        if self._root is None:
            return scores
        centres = self._centres[rng.choice(len(self._centres), count, p=self._shares)]
        return np.where(
            rng.random((count, 1)) < _FROM_PRIOR, scores, centres + scores @ self._root.T
        )

    def weights(self, scores: Floats) -> Floats:
        """The prior's density over the proposal's."""
        if (root := self._root) is None:
            return np.ones(len(scores))
        # Any parent could have given a point, so its density is the mixture of all their kernels.
        whiten = np.linalg.inv(root).T
        log_kernels = -cdist(scores @ whiten, self._centres @ whiten, "sqeuclidean") / 2
        log_mixture = logsumexp(log_kernels, axis=1, b=self._shares) - np.log(np.diag(root)).sum()
        log_prior = -np.square(scores).sum(axis=1) / 2  # standard normal, less the same constant
        mixture_over_prior = np.exp(np.minimum(log_mixture - log_prior, 600))
        return 1 / (_FROM_PRIOR + (1 - _FROM_PRIOR) * mixture_over_prior)

    def constraint_factor(self) -> float:
        """What the weights lack, as a constraint scales up the prior and the proposal unequally.

        It is the same for all of a model's particles, so it matters only between models.
        """
        if self._root is None:
            return 1.0
        _, share = draw_allowed(self.draw, self._prior.allows_scores, _TRIAL)
        return share / self._prior.feasible_part[1]
