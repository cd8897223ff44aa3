"""Franke-Westerhoff's MSM fitness as one would first write it in numba.

It takes one point and one seed at a time, draws the noise in the loop and stores the series.
"""

import math
from collections.abc import Sequence

import numpy as np
from numba import njit

from abm_core.arrays import Floats

_compiled = njit(cache=True, error_model="numpy")


@_compiled
def simulate(theta: Floats, length: int, rng: np.random.Generator) -> Floats:
    """Return one series of returns."""
    mu, beta, phi, chi, alpha_n, alpha_0, alpha_p, sigma_f, sigma_c = theta
    returns = np.empty(length)
    price = change = appeal = 0.0
    for step in range(length):
        n_f = 1 / (1 + math.exp(-beta * appeal))
        n_c = 1 - n_f
        appeal = alpha_n * (n_f - n_c) + alpha_0 + alpha_p * price * price
        demand_f = -phi * price + sigma_f * rng.standard_normal()
        demand_c = chi * change + sigma_c * rng.standard_normal()
        change = mu * (n_f * demand_f + n_c * demand_c)
        price += change
        returns[step] = change
    return returns


@_compiled
def moments(series: Floats) -> Floats:
    """Return the seven default moments, in two passes: the means, then the centred sums."""
    length = len(series)
    mean = mean_abs = mean_sq = 0.0
    for value in series:
        mean += value
        mean_abs += abs(value)
        mean_sq += value * value
    x = series - mean / length
    size = np.abs(series) - mean_abs / length
    square = series * series - mean_sq / length
    x_x, size_size, square_square = x @ x, size @ size, square @ square
    return np.array(
        [
            x_x / length,
            length * ((x * x) @ (x * x)) / x_x**2,
            x[1:] @ x[:-1] / x_x,
            size[1:] @ size[:-1] / size_size,
            square[1:] @ square[:-1] / square_square,
            size[5:] @ size[:-5] / size_size,
            square[5:] @ square[:-5] / square_square,
        ]
    )


@_compiled
def distances(
    points: Floats, length: int, rng: np.random.Generator, target: Floats, weights: Floats
) -> Floats:
    """Return one repetition's weighted squared gap to the target's moments, at each point."""
    out = np.empty(len(points))
    for row in range(len(points)):
        out[row] = np.sum(weights * (moments(simulate(points[row], length, rng)) - target) ** 2)
    return out


def fitness(
    points: Floats, seeds: Sequence[int], length: int, targets: Floats, weights: Floats
) -> Floats:
    """Return the mean distance at rows that hold every parameter, with a target for each seed.

    Only the first row gets Fitscape's noise; the others draw on from there. numba cannot rewind
    a generator, and handing it a new one for each row would charge this loop for Python's calls.
    """
    by_seed = [
        distances(points, length, np.random.default_rng(seed), target, weights)
        for seed, target in zip(seeds, targets, strict=True)
    ]
    return np.mean(by_seed, axis=0)
