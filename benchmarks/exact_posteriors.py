"""Dyer, Cannon, Farmer and Schmon's (2024) two tasks, their exact posteriors, and their score."""

import numpy as np
from scipy.optimize import brentq, linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.special import softmax

from abm_core.arrays import Floats
from calibration import Problem

_FREE = ("g2", "b2", "g3", "b3")
_TASKS = {  # beta, the truth, and the lower bounds of ranges of length 1
    1: (120, (0.9, 0.2, 0.9, -0.2), (0, 0, 0, -1)),
    2: (10, (-0.7, -0.4, 0.5, 0.3), (-1, -1, 0, 0)),
}
_PARTICLES, _MOVES = 2000, 10


def dyer_problem(task: int, seed: int) -> Problem:
    """Task 1 or 2, on a target of our own."""
    beta, truth, lows = _TASKS[task]
    return Problem.quietly(
        "brock-hommes",
        free=_FREE,
        fixed={"beta": beta, **dict(zip(_FREE, truth, strict=True))},
        bounds={name: (low, low + 1) for name, low in zip(_FREE, lows, strict=True)},
        length=97,
        noise="independent",
        seed=seed,
    )


def log_likelihood(problem: Problem, points: Floats) -> Floats:
    """(n,) up to a constant. Given the last three prices, the next is normal."""
    rows, prices = problem.complete(points), np.pad(problem.experiment.target.ravel(), (3, 0))
    before, last, now, following = prices[:-3], prices[1:-2], prices[2:-1], prices[3:]
    trend, bias = rows[:, :4, None], rows[:, 4:8, None]
    gross, beta, sigma = 1 + rows[0, 8], rows[0, 9], rows[0, 10]
    profits = (now - gross * last) * (trend * before + bias - gross * last)
    expected = (softmax(beta * profits, axis=1) * (trend * now + bias)).sum(axis=1)
    return -np.square((gross * following - expected) / sigma).sum(axis=1) / 2


def exact_draws(problem: Problem, count: int, rng: np.random.Generator) -> Floats:
    """Draw by tempering from the uniform prior, which keeps every mode."""
    low, high = problem.bounds.T
    points = rng.uniform(low, high, (_PARTICLES, problem.dimension))
    logs, power = log_likelihood(problem, points), 0.0

    def spare(step: float, logs: Floats) -> float:
        return float(1 / np.square(softmax(step * logs)).sum() - _PARTICLES / 2)

    while power < 1:
        left = 1 - power
        step = left if spare(left, logs) > 0 else brentq(spare, 0, left, (logs,))
        picks = rng.choice(_PARTICLES, _PARTICLES, p=softmax(step * logs))
        points, logs, power = points[picks], logs[picks], 1 if step == left else power + step
        for _ in range(_MOVES):
            jumps = rng.permutation(points) - rng.permutation(points)
            moved = points + jumps * rng.choice([0.1, 0.5, 1], (_PARTICLES, 1))
            new = log_likelihood(problem, moved)
            inside = ((low < moved) & (moved < high)).all(axis=1)
            taken = inside & (np.log(rng.random(_PARTICLES)) < power * (new - logs))
            points[taken], logs[taken] = moved[taken], new[taken]
    return rng.permutation(points)[:count]


def wasserstein(first: Floats, second: Floats) -> float:
    """The Wasserstein-1 distance between two sets of as many draws."""
    costs = cdist(first, second)
    return float(costs[linear_sum_assignment(costs)].mean())
