"""Metropolis chains on a cheap likelihood, run in blocks of sweeps so that they can be stopped.

A sweep proposes one move along each of the d axes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from calibration.inference.metropolis import CHAINS, Chains, Coordinates, LogLikelihood
from calibration.inference.priors import Prior
from calibration.inference.rounds import SamplerRound
from calibration.study.rounds import Round, of_type, stored_as

_BLOCK = 300  # steps
_CANDIDATES = 1000
_TRAIL = 30


@dataclass(frozen=True, kw_only=True, eq=False)
class ChainState(SamplerRound):
    """A round that leaves the chains ready to go on.

    Attributes:
        points: (chains, d) where they stand, in natural units.
        logs: (chains,) the log likelihood there.
        widths: (chains, d) the proposals' standard deviation along each axis.
        axes: (d, d) the directions in which they move, one a row.
        sweeps: how many each chain has made in all.
    """

    points: Floats
    logs: Floats
    widths: Floats
    axes: Floats
    sweeps: int


@dataclass(frozen=True, kw_only=True, eq=False)
class BurnInBlock(ChainState):
    """Sweeps that tune the proposals. `burn_in` (chains, sweeps, d) has a point from each."""

    burn_in: Floats = stored_as("warming")


@dataclass(frozen=True, kw_only=True, eq=False)
class DrawBlock(ChainState):
    """Sweeps after burn-in. `draws` (chains, sweeps, d) has the point at the end of each."""

    draws: Floats


def start_chains(
    likelihood: LogLikelihood, prior: Prior, rng: np.random.Generator, known: Floats | None = None
) -> Chains:
    """Start the chains at the likeliest of many points of the prior, and of some `known` ones."""
    points = prior.sample(_CANDIDATES, rng)
    if known is not None:
        points = np.vstack([points, known[prior.log_density(known) > -np.inf]])
    logs = likelihood(points)
    best = np.argsort(-logs, kind="stable")[:CHAINS]
    chains = Chains.starting(prior, points[best], logs[best])
    chains.axes = np.eye(points.shape[1])
    return chains


def next_block(
    likelihood: LogLikelihood,
    prior: Prior,
    rounds: Sequence[Round],
    total: int,
    rng: np.random.Generator,
) -> BurnInBlock | DrawBlock:
    """Go on toward `total` sweeps, of which a third are burn-in.

    Twice during burn-in the chains turn to the principal axes of their draws. After it, each
    sweep ends with a jump by the difference of two burn-in draws, which can cross between modes.
    """
    last, dimension = of_type(rounds, ChainState)[-1], prior.problem.dimension
    chains = Chains(last.points.copy(), last.logs.copy(), last.widths.copy(), last.axes.copy())
    coordinates = Coordinates(prior.problem.space)
    visited = [each.burn_in for each in of_type(rounds, BurnInBlock)]
    start, burn_in = last.sweeps, total // 3
    turns = burn_in // 3, 2 * burn_in // 3
    # A block stops short at a turn or at the end of burn-in, so that it lies within one stage.
    longest = max(_TRAIL, _BLOCK // (dimension + 1))
    end = min(stop for stop in (*turns, burn_in, total, start + longest) if stop > start)

    if start < burn_in:
        # Tuning slows as steps add up, so they are counted afresh from each turn.
        since = max(turn for turn in (0, *turns) if turn <= start)
        steps = range((start - since) * dimension, (end - since) * dimension)
        path = chains.walk(likelihood, prior, steps, steps.stop, rng)[:, ::dimension]
        if end in turns:
            # The first third of a stage shows where the chains came from, not the posterior.
            settled = _latest([*visited, path], (end - since) * 2 // 3 + 1)
            _turn_to_principal_axes(chains, coordinates.of(settled, rng), coordinates.spans)
        return BurnInBlock(
            **chains.state, burn_in=path, sweeps=end, spent=last.spent, simulations=0, done=False
        )

    archive = coordinates.of(_latest(visited, burn_in - turns[0]).reshape(-1, dimension), rng)
    path = np.empty((CHAINS, end - start, dimension))
    for sweep in range(end - start):
        chains.walk(likelihood, prior, range(dimension), 0, rng)
        # Differential evolution: the archive is fixed, so a jump is as likely as its reverse.
        to, origin = archive[rng.integers(len(archive), size=(2, CHAINS))]
        chains.attempt(to - origin, likelihood, prior, rng)
        path[:, sweep] = chains.points
    return DrawBlock(
        **chains.state, draws=path, sweeps=end, spent=last.spent, simulations=0, done=end == total
    )


def kept_draws(rounds: Sequence[Round]) -> Floats | None:
    """(chains, sweeps, d) the draws after burn-in, if there are any."""
    blocks = [each.draws for each in of_type(rounds, DrawBlock)]
    return np.concatenate(blocks, axis=1) if blocks else None


def trails(last: Round) -> Floats | None:
    """The chains' latest steps, if this round took any."""
    match last:
        case DrawBlock(draws=path) | BurnInBlock(burn_in=path):
            return path[:, -_TRAIL:]
    return None


def _latest(paths: Sequence[Floats], count: int) -> Floats:
    return np.concatenate(paths, axis=1)[:, -count:]


def _turn_to_principal_axes(chains: Chains, path: Floats, spans: Floats) -> None:
    """Let the chains move along a ridge, which single coordinates could only zigzag up."""
    # Each chain is centred on its own mean, so that the gap between two modes is not an axis.
    centred = ((path - path.mean(axis=1, keepdims=True)) / spans).reshape(-1, len(spans))
    variances, directions = np.linalg.eigh(centred.T @ centred / len(centred))
    chains.axes = directions.T * spans
    chains.widths[:] = 3 * np.sqrt(np.maximum(variances, 1e-10))
