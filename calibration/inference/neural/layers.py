"""The layers of the network, and the loop that fits them. This module loads torch."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple, cast

import numpy as np
import torch
import zuko
from torch import Tensor, nn

from abm_core.arrays import Floats
from calibration.emulators.exclusive import exclusive
from calibration.inference.neural.inputs import Singles

SUMMARIES = 32
_ROW_WIDTH, _GATES = 32, 16
_WIDTH, _COMPONENTS = 64, 4
_RATE, _DECAY = 6e-3, 0.05


class NormalMixtures(NamedTuple):
    """A mixture of k normals in d dimensions for each of n data sets."""

    shares: Floats  # (n, k)
    means: Floats  # (n, k, d)
    roots: Floats  # (n, k, d, d), of the covariances

    def sample(self, row: int, count: int, rng: np.random.Generator) -> Floats:
        """(count, d) draws from one of them. NumPy draws them, as torch's seed is global."""
        picks = rng.choice(self.shares.shape[1], count, p=self.shares[row])
        shocks = rng.standard_normal((count, self.means.shape[-1]))
        return self.means[row, picks] + np.einsum("nij,nj->ni", self.roots[row, picks], shocks)


class RowEncoder(nn.Module):
    """Learned summaries: means over the rows of each channel, under weights that are learned.

    The sufficient statistics of a local regression have that form, and a mean ignores order.
    """

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.gates = nn.Sequential(
            nn.Linear(channels, _ROW_WIDTH),
            nn.ReLU(True),
            nn.Linear(_ROW_WIDTH, _GATES),
            nn.ReLU(True),
        )
        self.mix = nn.Linear(_GATES * (channels + 1), SUMMARIES)

    def forward(self, rows: Tensor) -> Tensor:
        gates = self.gates(rows.flatten(0, 1)).unflatten(0, rows.shape[:2])
        # Dividing by a gate's mass parts how often it opens from what passes when it does.
        mass = gates.mean(dim=1, keepdim=True) + 0.02
        means = rows.mT @ gates / (mass * rows.shape[1])
        return self.mix(torch.hstack([means.flatten(1), mass.log().flatten(1)]))


class PosteriorLayers(nn.Module):
    """From a data set's rows and statistics to the posterior of the prior's scores."""

    def __init__(self, channels: int, statistics: int, dimension: int) -> None:
        super().__init__()
        self.encoder = RowEncoder(channels) if channels else None
        self.law = zuko.mixtures.GMM(
            dimension,
            statistics + SUMMARIES * bool(channels),
            _COMPONENTS,
            epsilon=1e-4,
            hidden_features=(_WIDTH,) * 3,
            activation=nn.SiLU,
        )

    def loss(self, rows: Singles, statistics: Singles, scores: Floats) -> Tensor:
        """Minus the mean log of the posterior's density over the prior's."""
        truth = torch.from_numpy(scores).float()
        prior = -(truth.square() + np.log(2 * np.pi)).sum(dim=-1) / 2
        return (prior - self.law(self._summaries(rows, statistics)).log_prob(truth)).mean()

    def summaries(self, rows: Singles, statistics: Singles) -> Singles:
        """(n, s) the learned summaries, and then the statistics."""
        with alone(), torch.no_grad():
            return self._summaries(rows, statistics).numpy()

    def mixtures(self, summaries: Singles) -> NormalMixtures:
        """The posterior of each row of summaries."""
        with alone(), torch.no_grad():
            law = self.law(torch.from_numpy(summaries))
            parts = law.logits.double().softmax(-1), law.base.loc, law.base.scale_tril
            return NormalMixtures(*(part.double().numpy() for part in parts))

    def _summaries(self, rows: Singles, statistics: Singles) -> Tensor:
        learned = [] if self.encoder is None else [self.encoder(torch.from_numpy(rows))]
        return torch.hstack([*learned, torch.from_numpy(statistics)])


class Muon:
    """Momentum whose step for each matrix is made orthogonal, and Adam for the biases.

    It needs about half the steps of Adam alone. torch's own Muon works in bfloat16, which many
    processors lack.
    """

    def __init__(self, module: nn.Module) -> None:
        self._momenta = {p: torch.zeros_like(p) for p in module.parameters() if p.ndim == 2}
        self._adam = torch.optim.Adam([p for p in module.parameters() if p.ndim != 2], fused=True)

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Move along the gradients."""
        self._adam.param_groups[0]["lr"] = rate
        self._adam.step()
        for matrix, momentum in self._momenta.items():
            gradient = cast(Tensor, matrix.grad)
            direction = _orthogonal(gradient.lerp(momentum.lerp_(gradient, 0.05), 0.95))
            # This length gives each weight a step of about Adam's size.
            length = 0.2 * rate * max(matrix.shape) ** 0.5
            matrix.mul_(1 - rate * _DECAY).sub_(direction, alpha=length)


def _orthogonal(matrix: Tensor) -> Tensor:
    """Bring the singular values near 1, by five steps of a quintic Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(5):
        gram = matrix @ matrix.T
        factor = torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
        matrix = torch.addmm(matrix, factor, matrix, beta=3.4445)
    return matrix


@contextmanager
def alone(seed: int | None = None) -> Iterator[None]:
    """Use torch on one thread, so that results do not depend on the cores; and under a seed."""
    with exclusive(), torch.random.fork_rng(devices=[], enabled=seed is not None):
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            if seed is not None:
                torch.default_generator.manual_seed(seed)
            yield
        finally:
            torch.set_num_threads(threads)


def fit(
    module: nn.Module,
    loss: Callable[[], Tensor],
    held_out_loss: Callable[[], Tensor],
    steps: int,
    rounds: int,
) -> Iterator[float]:
    """Train in rounds, yielding the held-out loss after each. The best round's weights stay.

    A round's weights are their mean over its steps, so that an early one is rid of their jitter.
    """
    optimiser = Muon(module)
    best, kept = np.inf, weights_of(module)
    moving = kept
    for number, part in enumerate(np.array_split(np.arange(steps), rounds), 1):
        with alone():
            load_weights(module, moving)
            live = module.state_dict()
            mean = {name: value.clone() for name, value in live.items()}
            for count, step in enumerate(part.tolist(), 1):
                # The rate warms up over the first twentieth, and then falls to 0.
                share = min(20 * (step + 1) / steps, 1) * (1 - step / steps)
                module.zero_grad()
                loss().backward()
                if nn.utils.clip_grad_norm_(module.parameters(), 2.0, foreach=True).isfinite():
                    optimiser.step(_RATE * share)
                for name, value in live.items():
                    mean[name].lerp_(value, 1 / count)
            moving = weights_of(module)
            module.load_state_dict(mean)
            with torch.no_grad():
                reached = float(held_out_loss())
        if reached < best:
            best, kept = reached, weights_of(module)
        if number == rounds:
            load_weights(module, kept)
        yield best if number == rounds else reached


def weights_of(module: nn.Module) -> dict[str, np.ndarray]:
    """A copy of its weights, by name."""
    return {name: value.numpy().copy() for name, value in module.state_dict().items()}


def load_weights(module: nn.Module, weights: Mapping[str, np.ndarray]) -> None:
    """Put back what `weights_of` gave."""
    module.load_state_dict({name: torch.from_numpy(value) for name, value in weights.items()})
