"""Composite Bayesian optimisation: emulate the residuals, not the sum of their squares."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from abm_core.arrays import Floats
from abm_core.limits import MAX_GP_BUDGET
from calibration.emulators.exclusive import exclusive
from calibration.emulators.failures import chance_of_success
from calibration.emulators.vector_gp import VectorGP
from calibration.search.base import Evidence, Memory, Proposal
from calibration.search.candidates import scattered
from calibration.search.designs import Adaptive
from calibration.search.explanation import BAND, Belief, Criterion, Explanation

_DRAWS = 32


@dataclass(frozen=True, kw_only=True)
class MomentBO(Adaptive):
    name = "moment-bo"
    title = "Moment-emulating BO"
    summary = "Learns how each moment's gap moves, and tries where they promise to close together."
    largest_budget = MAX_GP_BUDGET
    needs_residuals = True

    def adapt(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        dimension = evidence.plan.dimension
        with exclusive():
            gp = _process(evidence, evidence.memory).fit(8)
            memory = {"kernel": gp.hyperparameters.tolist(), "seed": int(rng.integers(2**31))}
            success = chance_of_success(evidence.points, evidence.failed)
            points = scattered(evidence.best, np.zeros(dimension), np.ones(dimension), 400, rng)
            for radius in (0.1, 0.03, 0.01, 0.003):
                fitness = _sampled(gp, evidence, memory, points)
                gain = np.maximum(np.nanmin(evidence.values) - fitness, 0).mean(axis=0)
                gain += 1e-9 / (1 + fitness.mean(axis=0))
                gain *= success(points) if success else 1
                gain[cdist(points, evidence.points).min(axis=1) < 1e-9] = -1
                point = points[gain.argmax()]
                cloud = np.clip(point + radius * rng.standard_normal((100, dimension)), 0, 1)
                points = np.vstack([point, cloud])
        return Proposal(point, memory)

    def explain(self, evidence: Evidence, proposal: Proposal) -> Explanation:
        if proposal.initial:
            return Explanation()
        assert evidence.residuals is not None
        shape = evidence.residuals.shape[1:]
        with exclusive():
            gp = _process(evidence, proposal.memory)

        def believe(points: Floats) -> Belief:
            fitness = _sampled(gp, evidence, proposal.memory, points)
            centre, low, high = np.quantile(fitness, [0.5, 0.025, 0.975], axis=0)
            return Belief(centre, low, high, np.log(fitness + 1e-300).std(axis=0))

        def believe_residuals(points: Floats) -> Belief:
            with exclusive():
                mean, deviation = (part.reshape(-1, *shape) for part in gp.predict(points))
            centre, low, high = (
                np.sinh(np.clip(mean + k * deviation, -300, 300)).mean(axis=1)
                for k in (0, -BAND, BAND)
            )
            return Belief(centre, low, high, deviation.mean(axis=1))

        def criterion(points: Floats) -> Floats:
            fitness = _sampled(gp, evidence, proposal.memory, points)
            gain: Floats = np.maximum(np.nanmin(evidence.values) - fitness, 0).mean(axis=0)
            return gain

        return Explanation(
            believe, "log fitness", Criterion("Expected improvement", criterion), believe_residuals
        )


def _process(evidence: Evidence, memory: Memory) -> VectorGP:
    assert evidence.residuals is not None
    worked = np.count_nonzero(~evidence.failed)
    rows = np.argsort(evidence.values)[: min(worked, max(20, round(0.7 * worked)), 150)]
    values = np.arcsinh(evidence.residuals[rows]).reshape(len(rows), -1)
    return VectorGP(evidence.points[rows], values, memory.get("kernel"))


def _sampled(gp: VectorGP, evidence: Evidence, memory: Memory, points: Floats) -> Floats:
    assert evidence.residuals is not None
    with exclusive():
        mean, deviation = gp.predict(points)
    draws = np.random.default_rng(memory["seed"]).standard_normal((_DRAWS, 1, mean.shape[1]))
    residuals = np.sinh(np.clip(mean + deviation * draws, -300, 300))
    return evidence.total(residuals.reshape(_DRAWS, len(points), *evidence.residuals.shape[1:]))
