"""What each phase of `neural` records. The network itself is in a file of its own."""

from dataclasses import dataclass

from abm_core.arrays import Floats
from calibration.inference.rounds import SamplerRound


@dataclass(frozen=True, kw_only=True, eq=False)
class NeuralRound(SamplerRound):
    """`network` is the name of the network's file."""

    network: str


@dataclass(frozen=True, kw_only=True, eq=False)
class ExampleRound(NeuralRound):
    """Simulations at draws from the prior, a few of which are in `shown` (n, d)."""

    shown: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class LearningRound(NeuralRound):
    """Some training: the held-out `loss` after it, and a `preview` (n, d) of the posterior."""

    loss: float
    preview: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class AnswerRound(NeuralRound):
    """The posterior of the target.

    Attributes:
        answer: (n, d) the draws, in natural units.
        dropped: the share of the network's draws at which the model failed.
        novelty: as `HeldOutChecks.novelty` gives it.
        reused: whether a saved network served.
        losses, trials, coverage: as in `HeldOutChecks`.
        trained_on: the simulations behind the network.
    """

    answer: Floats
    dropped: float
    novelty: float
    reused: bool
    losses: Floats
    trials: int
    coverage: Floats
    trained_on: int
