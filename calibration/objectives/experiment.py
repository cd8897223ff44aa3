"""The simulations and the target behind a problem, whatever is free and whatever the objective."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm_core import InputError, Model
from abm_core.arrays import Floats
from abm_core.datasets import Dataset
from abm_core.seeds import Stream, simulation_seeds


@dataclass(frozen=True)
class Experiment:
    """Hashable, so that what is derived from the target is worked out once."""

    model: Model
    target_source: Dataset | tuple[float, ...]  # the data, or the true value of every parameter
    outputs: tuple[int, ...]
    shared_noise: bool
    length: int
    repetitions: int
    burn_in: int
    seed: int

    @property
    def seeds(self) -> list[int]:
        """The seeds that all candidates share, which keeps the surface smooth."""
        return simulation_seeds(self.seed, self.repetitions)

    @property
    def output_names(self) -> list[str]:
        """The names of the outputs that are fitted."""
        return [self.model.outputs[output].name for output in self.outputs]

    @cached_property
    def target(self) -> Floats:
        """Shape (series, length, outputs): one series, or one a repetition under shared noise."""
        if isinstance(self.target_source, Dataset):
            return self.target_source.values[None]
        seeds = self.seeds if self.shared_noise else simulation_seeds(self.seed, 1, Stream.TARGET)
        truth = np.array([self.target_source])
        simulation = self.model.simulate(truth, seeds, self.length, self.burn_in)
        target = simulation.series[0][..., list(self.outputs)]
        if simulation.failures or not np.isfinite(target).all():
            reason = simulation.failures.get(0, "the series overflowed").rstrip(".")
            raise InputError(
                f"The target cannot be simulated at these true values ({reason}): change them."
            )
        return target
