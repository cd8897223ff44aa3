"""Metropolis chains on a cheap likelihood, run a leg at a time so that they can be stopped."""

from collections.abc import Sequence

import numpy as np

from abm_core.arrays import Floats
from calibration.inference.metropolis import CHAINS, Chains, Likelihood
from calibration.inference.priors import Prior
from calibration.study.rounds import Round

_LEG = 300  # steps
_CANDIDATES = 1000
_TRAIL = 30


def first_leg(
    likelihood: Likelihood, prior: Prior, rng: np.random.Generator, known: Floats | None = None
) -> Round:
    """Start the chains at the likeliest of many points of the prior, and of some `known` ones."""
    points = prior.sample(_CANDIDATES, rng)
    if known is not None:
        points = np.vstack([points, known[prior.log_density(known) > -np.inf]])
    logs = likelihood(points)
    best = np.argsort(-logs, kind="stable")[:CHAINS]
    chains = Chains.starting(prior, points[best], logs[best])
    return {**vars(chains), "axes": np.eye(points.shape[1]), "sweeps": 0}


def next_leg(
    likelihood: Likelihood,
    prior: Prior,
    rounds: Sequence[Round],
    total: int,
    rng: np.random.Generator,
) -> Round:
    """Go on toward `total` sweeps of every parameter, of which a third are burn-in.

    Twice during burn-in the chains turn to the principal axes of their draws. After it, each
    sweep ends with a jump by the difference of two burn-in draws, which can cross between modes.
    """
    last, dimension = rounds[-1], prior.problem.dimension
    chains = Chains(*(last[name].copy() for name in ("points", "logs", "widths", "axes")))
    start, burn_in = last["sweeps"], total // 3
    turns = burn_in // 3, 2 * burn_in // 3
    stops = (*turns, burn_in, total, start + max(_TRAIL, _LEG // (dimension + 1)))
    end = min(stop for stop in stops if stop > start)
    if start < burn_in:
        # Tuning slows as steps add up, so they are counted afresh from each turn.
        since = max(turn for turn in (0, *turns) if turn <= start)
        steps = range((start - since) * dimension, (end - since) * dimension)
        path = chains.walk(likelihood, prior, steps, steps.stop, rng)[:, ::dimension]
        added = {"warming": path}
        if end in turns:
            _turn(chains, _warming([*rounds, added], (end - since) * 2 // 3 + 1), prior)
    else:
        archive = _warming(rounds, burn_in - turns[0]).reshape(-1, dimension)
        path = np.empty((CHAINS, end - start, dimension))
        for sweep in range(end - start):
            chains.walk(likelihood, prior, range(dimension), 0, rng)
            to, origin = archive[rng.integers(len(archive), size=(2, CHAINS))]
            chains.attempt(to - origin, likelihood, prior, rng)
            path[:, sweep] = chains.points
        added = {"draws": path}
    return {**vars(chains), **added, "sweeps": end}


def kept_draws(rounds: Sequence[Round]) -> Floats | None:
    """(chains, sweeps, d) the draws after burn-in, if there are any."""
    legs = [each["draws"] for each in rounds if "draws" in each]
    return np.concatenate(legs, axis=1) if legs else None


def trails(last: Round) -> Floats | None:
    """The chains' latest steps, if this round took any."""
    path = last.get("draws", last.get("warming"))
    return None if path is None else path[:, -_TRAIL:]


def _warming(rounds: Sequence[Round], count: int) -> Floats:
    return np.concatenate([each["warming"] for each in rounds if "warming" in each], 1)[:, -count:]


def _turn(chains: Chains, path: Floats, prior: Prior) -> None:
    spans = np.ptp(prior.problem.bounds, axis=1)
    centred = ((path - path.mean(axis=1, keepdims=True)) / spans).reshape(-1, len(spans))
    variances, directions = np.linalg.eigh(centred.T @ centred / len(centred))
    chains.axes = directions.T * spans
    chains.widths[:] = 3 * np.sqrt(np.maximum(variances, 1e-10))
