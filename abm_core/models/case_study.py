"""What the dissertation's three case studies share. Its full rules and data were never printed.

They keep its structure and its numbers, and the rest is ours. These of its parts are not built:

- The full heroin market, the greenhouse model (which is public, as CoMSES 2999) and the water
  model, since the text does not specify them.
- The fit of the network, which needs the survey, and the mixed-membership blocks, which only
  supplied the rates at which ties form.
- Screening inputs by principal components, which are arbitrary for a design's independent inputs.
  The `sensitivity` check does that job.
- Controlled inputs, as its own example has one condition; and ODD and the protocols of validation,
  which are checklists.
"""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from abm_core import purposes
from abm_core.arrays import Floats
from abm_core.model import Model, Simulation
from abm_core.models.run_by_run import simulate_each

STAND_IN = "A stand-in with simulated data: do not use it for health policy."


class CaseStudy(Model):
    """A random model whose output trends, and whose parameters are all at least 0."""

    purpose = purposes.HEALTH
    credit = "After a dissertation on inference with agent-based models. The details are ours."
    usual_objective = "path-gap"
    probabilities: tuple[str, ...]  # the parameters that cannot pass 1

    @abstractmethod
    def run(self, point: Floats, rng: np.random.Generator, out: Floats) -> object:
        """Fill `out` (steps, outputs)."""

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        def run(point: Floats, seed: int) -> Floats:
            out = np.empty((burn_in + length, len(self.outputs)))
            self.run(point, np.random.default_rng(seed), out)
            return out[burn_in:]

        thetas = np.array(points, dtype=float, order="C")
        return simulate_each(run, self._nonsense, thetas, seeds, (length, len(self.outputs)))

    def _nonsense(self, point: Floats) -> str:
        """Bounds can be widened past what the rules can mean."""
        for name, value in zip(self.names, point.tolist(), strict=True):
            if name in self.probabilities and not 0 <= value <= 1:
                return f"{name} is a probability, so it must be from 0 to 1"
            if not value >= 0:
                return f"{name} must be at least 0"
        return ""
