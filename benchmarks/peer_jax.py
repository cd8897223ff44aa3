"""A surface against the same in JAX, with `jit` and `scan`, at its best block size."""

import os
from functools import partial
from importlib.metadata import version
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from abm_core.arrays import Floats
from benchmarks import workload
from benchmarks.table import Table
from benchmarks.timing import best_seconds
from calibration import surface

# XLA reads these when it first computes.
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
jax.config.update("jax_enable_x64", True)

_BLOCKS = (13, 65, 325, 845, 4225)  # points at once; each divides the surface's
_LAGS = ((0, 1), (1, 1), (2, 1), (1, 5), (2, 5))  # each autocorrelation's channel, and lag


def run() -> list[Table]:
    problem, side = workload.problem(), workload.SIDE
    ours = surface(problem, side)
    rows, scorer = workload.rows(ours), workload.scorer(problem)
    generators = map(np.random.default_rng, problem.experiment.seeds)
    noise = np.stack([rng.standard_normal((problem.length, 2, 1)) for rng in generators], axis=2)
    weights = np.diag(scorer.root_weights) ** 2

    def fitness(moments: Any, block: int) -> Floats:
        found = np.concatenate([moments(each.T, noise) for each in rows.reshape(-1, block, 9)], 2)
        return np.einsum("msp,m->p", (found - scorer.target.T[..., None]) ** 2, weights) / len(
            scorer.target
        )

    ways = {"series stored": _stored, "sums carried through the scan": _streamed}
    jobs = {(way, n): partial(fitness, ways[way], n) for way in ways for n in _BLOCKS}
    gap = max(workload.checked_gap(ours.values.ravel(), job()) for job in jobs.values())
    fast, *slow = best_seconds([partial(surface, problem, side), *jobs.values()], rounds=3)
    steps = len(rows) * problem.repetitions * problem.length
    table = [["Fitscape", "", f"{1e9 * fast / steps:.1f}", ""]]
    for way in ways:
        best, block = min((s, n) for (each, n), s in zip(jobs, slow, strict=True) if each == way)
        table.append([f"JAX, {way}", str(block), f"{1e9 * best / steps:.1f}", f"{best / fast:.1f}"])
    return [
        Table(
            f"JAX {version('jax')} in double precision, at the best of the block sizes {_BLOCKS}. "
            f"Largest relative difference in fitness: {gap:.0e}.",
            ["Surface from", "Points a block", "ns a step", "Times Fitscape's"],
            table,
        )
    ]


def _step(theta: Any, state: Any, shocks: Any) -> Any:
    mu, beta, phi, chi, alpha_n, alpha_0, alpha_p, sigma_f, sigma_c = theta
    price, trend, appeal = state
    share = 1 / (1 + jnp.exp(-beta * appeal))
    appeal = alpha_n * (2 * share - 1) + alpha_0 + alpha_p * price**2
    demands = sigma_f * shocks[0] - phi * price, sigma_c * shocks[1] + chi * trend
    change = mu * (share * demands[0] + (1 - share) * demands[1])
    return (price + change, change, appeal), change


def _zeros(theta: Any, noise: Any) -> Any:
    return jnp.zeros((noise.shape[2], theta.shape[1]))


@jax.jit
def _stored(theta: Any, noise: Any) -> Any:
    """The moments (moment, seed, point), from whole series."""
    _, x = jax.lax.scan(partial(_step, theta), (_zeros(theta, noise),) * 3, noise)
    channels = [each - each.mean(0) for each in (x, jnp.abs(x), x * x)]
    squares = [(each * each).sum(0) for each in channels]
    tails = len(x) * (channels[0] ** 4).sum(0) / squares[0] ** 2
    links = [(channels[c][lag:] * channels[c][:-lag]).sum(0) / squares[c] for c, lag in _LAGS]
    return jnp.stack([squares[0] / len(x), tails, *links])


@jax.jit
def _streamed(theta: Any, noise: Any) -> Any:
    """The same from running sums, as Fitscape takes them."""

    def channels(x: Any) -> Any:
        return x, jnp.abs(x), x * x

    def step(carry: Any, shocks: Any) -> Any:
        state, recent, sums = carry
        state, x = _step(theta, state, shocks)
        now = channels(x)
        terms = [*now, x**3, x**4, *(now[c] * channels(recent[-lag])[c] for c, lag in _LAGS)]
        sums = [total + term for total, term in zip(sums, terms, strict=True)]
        return (state, (*recent[1:], x), sums), None

    zero, n = _zeros(theta, noise), len(noise)
    start = ((zero,) * 3, (zero,) * 5, [zero] * 10)
    first, _ = jax.lax.scan(step, start, noise[:5])
    (_, last, sums), _ = jax.lax.scan(step, first, noise[5:])
    mean, size, second, third, fourth = (each / n for each in sums[:5])
    means = mean, size, second
    variances = [square - m * m for square, m in zip((second, second, fourth), means, strict=True)]
    tails = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
    links = []
    for (c, lag), products in zip(_LAGS, sums[5:], strict=True):
        ends = sum(channels(x)[c] for x in (*first[1][:lag], *last[-lag:]))
        links.append((products + means[c] * (ends - (n + lag) * means[c])) / (n * variances[c]))
    return jnp.stack([variances[0], tails / variances[0] ** 2, *links])
