"""The phases of BEGRS, in order: simulate, train, hold the surrogate, find modes, run NUTS.

There are k outputs, s lagged values of them, and d parameters.
"""

from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from calibration.inference.begrs.surrogate import OneStepSurrogate
from calibration.inference.rounds import SamplerRound
from calibration.study.rounds import stored_as


@dataclass(frozen=True, kw_only=True, eq=False)
class BegrsRound(SamplerRound):
    """What every phase records. Only the first simulates, and only the last ends the run.

    Attributes:
        progress: the share of all the work that is done, which the budget does not measure.
        doing: a sentence for the page.
    """

    simulations: int = 0
    done: bool | None = False
    progress: float
    doing: str


@dataclass(frozen=True, kw_only=True, eq=False)
class PreparationRound(BegrsRound):
    """A round on the way to a surrogate, whose files `key` names in the cache."""

    key: str


@dataclass(frozen=True, kw_only=True, eq=False)
class SeriesRound(PreparationRound):
    """A batch of series to train on. They are large, so they are kept in the cache and not here."""


@dataclass(frozen=True, kw_only=True, eq=False)
class TrainingRound(PreparationRound):
    """One stage of `Training`. It holds only the arrays that the stage changed.

    Attributes:
        stage: its place, from 0.
        mean_tuning, noise_tuning: (3, s + d + 2) a kernel's log hyperparameters, and Adam's two
            moments for them.
        unmixing, mean_weights, noise_weights, noise_level: as in `OneStepSurrogate`.
    """

    stage: int
    mean_tuning: Floats | None = None
    noise_tuning: Floats | None = None
    unmixing: Floats | None = None
    mean_weights: Floats | None = None
    noise_weights: Floats | None = None
    noise_level: Floats | None = None

    @property
    def arrays(self) -> dict[str, Floats]:
        """Those that it changed, by name."""
        return {name: value for name, value in self.items() if isinstance(value, np.ndarray)}


@dataclass(frozen=True, kw_only=True, eq=False)
class SurrogateRound(PreparationRound, OneStepSurrogate):
    """The trained surrogate's arrays, so that a saved run needs no other file.

    Attributes:
        reused: whether it was found in the cache, rather than trained by this run.
    """

    reused: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class ModeRound(BegrsRound):
    """A climb from one start to a mode of the posterior.

    Attributes:
        mode: (d,) on the unit cube.
        log_density: the posterior's there, up to a constant.
        centre, covariance: (d,) and (d, d), of the Laplace approximation, in logits.
        covered: the share of the data's steps that the surrogate models.
        autocorrelation: the largest that is left in the one-step errors at the mode.
        peaks: (n, d + 1) where further climbs ended, and the log density there. No chain starts
            from them: they show what the chains may miss.
    """

    mode: Floats
    log_density: float = stored_as("height")
    centre: Floats = stored_as("middle")
    covariance: Floats
    covered: float
    autocorrelation: float = stored_as("memory")
    peaks: Floats | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class NutsRound(BegrsRound):
    """A block of steps of one chain. The chains take turns.

    Attributes:
        logits: (steps, d) of its points on the unit cube.
        step_size: that of the leapfrog, at the end.
        diverged: how many of the steps did.
        warm_up: whether they tuned the step size, and so are not draws.
    """

    logits: Floats
    step_size: float = stored_as("step")
    diverged: int
    warm_up: bool
