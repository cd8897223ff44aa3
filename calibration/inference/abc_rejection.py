"""ABC by rejection: simulate from the prior, and keep what comes near."""

from dataclasses import dataclass

import numpy as np

from abm_core import purposes
from calibration.inference.approximate import (
    ABCSample,
    ApproximateSampler,
    PriorRound,
    from_prior,
    nearest,
    prior_simulations,
)
from calibration.inference.base import Task
from calibration.inference.summaries import distances
from calibration.inference.verification import VerificationRound

_FEWEST = 10


@dataclass(frozen=True, kw_only=True)
class Rejection(ApproximateSampler):
    name = "abc-rejection"
    title = "ABC, rejection"
    purpose = purposes.PLAIN_ABC
    credit = "Beaumont, Zhang and Balding (2002)."
    summary = "Simulates draws from the prior, and keeps those whose moments are near the target's."
    round_types = (PriorRound, VerificationRound)

    def propose(self, task: Task, rng: np.random.Generator) -> PriorRound:
        return from_prior(task, rng)

    def cloud(self, task: Task) -> ABCSample | None:
        scores, gaps = prior_simulations(task)
        apart = distances(gaps)
        if not np.isfinite(apart).any():
            return None
        # The nearest 1%; but a regression wants 400, while that is under a tenth.
        kept = max(_FEWEST, len(apart) // 100, min(400, len(apart) // 10))
        tolerance = nearest(apart, kept)
        if self.tolerance and np.count_nonzero(apart <= self.tolerance) >= _FEWEST:
            tolerance = self.tolerance
        return ABCSample(scores, gaps, np.ones(len(apart)), tolerance, np.inf)
