"""`bo` with a treed GP. The chain goes on from step to step, and there are no gradients."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from abm_core.arrays import Floats
from calibration.emulators.belief import BAND, Belief
from calibration.emulators.choices import ACQUISITIONS
from calibration.emulators.failures import chance_of_success
from calibration.emulators.tree_chain import to_plain, tree_from
from calibration.emulators.treed import USUAL_ROUNDS, TreedGP
from calibration.emulators.warp import Warp
from calibration.search.base import Evidence, Proposal
from calibration.search.candidates import CANDIDATES, best_open, scattered
from calibration.search.explanation import AcquisitionFunction, Explanation

_ROUNDS, _TREES = 200, 20  # at each step but the first


@dataclass(frozen=True)
class TreedSearch:
    """One step, under `bo`'s settings. A step's memory holds its trees."""

    evidence: Evidence
    warp: Warp
    acquisition: str
    exploration: float

    def propose(self, rng: np.random.Generator) -> Proposal:
        """Sample trees, and choose the candidate that promises most."""
        evidence, last = self.evidence, self.evidence.memory.get("trees")
        start, rounds = (tree_from(last[-1]), _ROUNDS) if last else (None, USUAL_ROUNDS)
        gp = TreedGP.sampled(*self._seen, rng, start, rounds, _TREES)
        box = np.zeros(evidence.plan.dimension), np.ones(evidence.plan.dimension)

        def score(points: Floats) -> Floats:
            tried = cdist(points, evidence.points).min(axis=1) <= 1e-9
            return np.where(tried, -np.inf, self._score(gp, points))

        candidates = scattered(evidence.best, *box, CANDIDATES, rng)
        candidates[::4] = evidence.domain.hopped(candidates[::4], rng)
        point = best_open(score, candidates, evidence.domain, box, rng)
        return Proposal(point, {"trees": [to_plain(tree) for tree in gp.trees]})

    def explain(self, proposal: Proposal) -> Explanation:
        """What those trees believed."""
        warp, features = self.warp, self.evidence.domain.features
        gp = TreedGP(*self._seen, [tree_from(each) for each in proposal.memory["trees"]])
        is_gain = self.acquisition != "ucb"

        def believe(points: Floats) -> Belief:
            mean, deviation = gp.predict(features(points))
            centre, low, high = (warp.inverse(mean + k * deviation) for k in (0, -BAND, BAND))
            return Belief(centre, low, high, deviation * warp.unit)

        def criterion(points: Floats) -> Floats:
            score = self._score(gp, points)
            return np.exp(score) if is_gain else warp.inverse(-score)

        def errors(points: Floats, values: Floats) -> tuple[Floats, Floats]:
            mean, deviation = gp.predict(features(points), noise=True)
            return warp.forward(values) - mean, np.square(deviation)

        # A choice of three or more has columns of its own, whose cuts no map could show.
        drawable = gp.points.shape[1] == self.evidence.plan.dimension
        return Explanation(
            believe,
            "log fitness" if warp.active else "fitness",
            AcquisitionFunction(ACQUISITIONS[self.acquisition], criterion, is_gain),
            errors=errors,
            cuts=gp.cuts if drawable else (),
        )

    @property
    def _seen(self) -> tuple[Floats, Floats]:
        evidence, worked = self.evidence, ~self.evidence.failed
        inputs = evidence.domain.features(evidence.points[worked])
        return inputs, self.warp.forward(evidence.values[worked])

    def _score(self, gp: TreedGP, points: Floats) -> Floats:
        """The log of the trees' mean EI or PI, or minus the bound. It shuns failures."""
        features = self.evidence.domain.features
        success = chance_of_success(features(self.evidence.points), self.evidence.failed)
        inputs = features(points)
        chance = 1.0 if success is None else success(inputs)
        if self.acquisition == "ucb":
            mean, deviation = gp.predict(inputs)
            return chance * (self.exploration * deviation - mean) - (1 - chance) * gp.values.max()
        means, deviations = gp.by_tree(inputs)
        z = (gp.values.min() - means) / deviations
        logs = special.log_ndtr(z) if self.acquisition == "pi" else log_gain(z) + np.log(deviations)
        return np.asarray(special.logsumexp(logs, axis=0) - math.log(len(logs)) + np.log(chance))


def log_gain(z: Floats) -> Floats:
    """log E max(z + N(0, 1), 0), which stays finite where the gain itself rounds to 0."""
    size = np.minimum(np.abs(z), 1e4)
    mills = math.sqrt(math.pi / 2) * special.erfcx(size / math.sqrt(2))
    below = np.log1p(-size * mills) - np.square(size) / 2 - math.log(2 * math.pi) / 2
    return np.where(z > 0, np.log(np.abs(z) + np.exp(below)), below)
