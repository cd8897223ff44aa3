"""The islands economy, compiled. Productivity is kept as a logarithm, so it never overflows.

Each random number is a hash of the seed and of what it decides, so nearby parameter values meet
the same sea, and empty nodes need no storage.
"""

import math
from typing import NamedTuple

import numpy as np

from abm_core.arrays import Floats, Integers
from abm_core.moment_kernels import kernel

FIRMS = 50
MINER, EXPLORER, IMITATOR = range(3)
X, Y, ROLE, ISLAND, PLAN, GOAL = range(6)  # a firm's columns; ISLAND is the last that it mined
CROWD, LISTED = 2, 3  # an island's, after X and Y
TRACKED = 4  # the first columns of a firm
GROWTH, GDP, COUNTS = range(3)  # the outputs; COUNTS has one for each role

_JUMP = 1.0  # lambda, the mean of a discovery's Poisson jump
_LEAST_PRODUCTIVITY = 0.01
_NEGLIGIBLE = 50.0  # a gap in logs that leaves the smaller number lost in rounding
_NEAR = 256  # distances whose signal is tabulated
_LEAVE, _HEAR, _STEP, _LAND, _LEAP, _LUCK = range(6)


class _Sea(NamedTuple):
    key: np.uint64
    firms: Integers
    log_output: Floats  # each firm's, when it last left to explore
    islands: Integers  # in the order of discovery
    level: Floats  # each island's log productivity
    ranked: Integers  # the mined islands, the most productive first
    crowding: Floats  # log m^(alpha - 1), by m
    signal: Floats  # exp(-rho d), by d


@kernel
def _mixed(word: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64 (Steele, Lea and Flood)."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def _uniform(key: np.uint64, subject: int, purpose: int) -> float:
    word = _mixed(key + np.uint64(8 * subject + purpose) * np.uint64(0x9E3779B97F4A7C15))
    return np.int64(word >> np.uint64(11)) * 2.0**-53


@kernel
def _node(x: int, y: int) -> int:
    return x * 2**26 + y


@kernel
def _discovery(key: np.uint64, x: int, y: int, log_skill: float) -> float:
    """The log productivity of a new island. `log_skill` is that of phi times the last output."""
    jump, chance, rest = 0, math.exp(-_JUMP), _uniform(key, _node(x, y), _LEAP)
    while rest > chance > 0:
        jump += 1
        rest, chance = rest - chance, chance * _JUMP / jump
    if log_skill > _NEGLIGIBLE:
        return math.log(1 + jump) + log_skill
    luck = math.sqrt(12) * (_uniform(key, _node(x, y), _LUCK) - 0.5)
    base = abs(x) + abs(y) + math.exp(log_skill) + luck
    return math.log(max((1 + jump) * base, _LEAST_PRODUCTIVITY))


@kernel
def _rank(sea: _Sea, period: int) -> int:
    """Rank the mined islands, and return how many there are."""
    firms, islands, level, ranked, mined = sea.firms, sea.islands, sea.level, sea.ranked, 0
    for i in range(FIRMS):
        island = firms[i, ISLAND]
        if firms[i, ROLE] == MINER and islands[island, LISTED] != period:
            islands[island, LISTED], k = period, mined
            while k and level[ranked[k - 1]] < level[island]:
                ranked[k] = ranked[k - 1]
                k -= 1
            ranked[k] = island
            mined += 1
    return mined


@kernel
def _decide(sea: _Sea, period: int, miners: int, rho: float, epsilon: float) -> None:
    """Let every miner plan to stay, explore or imitate, all on the same crowds."""
    key, firms, log_output, islands, level, ranked, crowding, signal = sea
    listening = 0
    for i in range(FIRMS):
        own, turn = firms[i, ISLAND], period * FIRMS + i
        if firms[i, ROLE] == MINER and _uniform(key, turn, _LEAVE) < epsilon:
            firms[i, PLAN], log_output[i] = EXPLORER, level[own] + crowding[islands[own, CROWD]]
        # All the signals together are no stronger than one from a neighbouring node.
        listening += (firms[i, PLAN] == MINER) & (_uniform(key, turn, _HEAR) < signal[1])
    mined = _rank(sea, period) if listening else 0
    for i in range(FIRMS if listening else 0):
        # One draw, against the chance of having heard any so far, picks the best one heard.
        draw, unheard = _uniform(key, period * FIRMS + i, _HEAR), 1.0
        for k in range(mined if firms[i, PLAN] == MINER and draw < signal[1] else 0):
            other = ranked[k]
            if level[other] <= level[firms[i, ISLAND]]:
                break
            far = abs(islands[other, X] - firms[i, X]) + abs(islands[other, Y] - firms[i, Y])
            strength = signal[far] if far < _NEAR else math.exp(-rho * far)
            unheard *= 1 - strength * islands[other, CROWD] / miners
            if draw < 1 - unheard:
                firms[i, PLAN], firms[i, GOAL] = IMITATOR, other
                break


@kernel
def _move(sea: _Sea, numbers: dict[int, int], period: int, pi: float, log_phi: float) -> None:
    """Move every firm that is not staying by one step. `numbers` gives a node's island."""
    key, firms, islands, found = sea.key, sea.firms, sea.islands, len(numbers)
    for i in range(FIRMS):
        if firms[i, PLAN] == MINER:
            continue
        islands[firms[i, ISLAND], CROWD] -= firms[i, ROLE] == MINER
        firms[i, ROLE], reached = firms[i, PLAN], -1
        if firms[i, ROLE] == IMITATOR:
            goal = firms[i, GOAL]
            east, north = islands[goal, X] - firms[i, X], islands[goal, Y] - firms[i, Y]
            if abs(east) >= abs(north):
                firms[i, X] += np.sign(east)
            else:
                firms[i, Y] += np.sign(north)
            reached = goal if abs(east) + abs(north) == 1 else -1
        else:
            heading = int(4 * _uniform(key, period * FIRMS + i, _STEP))
            firms[i, heading // 2] += 2 * (heading % 2) - 1
            x, y = firms[i, X], firms[i, Y]
            if _node(x, y) == 0 or _uniform(key, _node(x, y), _LAND) < pi:
                reached = int(numbers.get(_node(x, y), found))
            if reached == found:
                numbers[_node(x, y)] = found
                islands[found, X], islands[found, Y] = x, y
                islands[found, CROWD], islands[found, LISTED] = 0, -1
                sea.level[found] = _discovery(key, x, y, log_phi + sea.log_output[i])
                found += 1
        if reached >= 0:
            firms[i, ROLE], firms[i, PLAN], firms[i, ISLAND] = MINER, MINER, reached
            islands[reached, CROWD] += 1


@kernel
def _produce(sea: _Sea) -> tuple[float, int, int]:
    """Return log GDP, which is NaN if nobody mines, and the numbers of miners and explorers."""
    firms, islands, level, crowding = sea.firms, sea.islands, sea.level, sea.crowding
    top, total, miners, explorers = -math.inf, 0.0, 0, 0
    for i in range(FIRMS):
        top = max(top, level[firms[i, ISLAND]] if firms[i, ROLE] == MINER else -math.inf)
        miners += firms[i, ROLE] == MINER
        explorers += firms[i, ROLE] == EXPLORER
    for i in range(FIRMS):
        own = firms[i, ISLAND]
        if firms[i, ROLE] == MINER and level[own] > top - _NEGLIGIBLE:
            total += math.exp(level[own] - top + crowding[islands[own, CROWD]])
    return top + math.log(total) if miners else math.nan, miners, explorers


@kernel
def run_economy(theta: Floats, seed: int, out: Floats, track: Integers) -> Floats:
    """Fill `out` (periods, outputs) and, if it has rows, `track` (periods, firms, `TRACKED`).

    Return each island's log productivity, in the order of discovery.
    """
    rho, alpha, phi, pi, epsilon = theta
    most = FIRMS * len(out) + 1  # islands; memory is touched only as they are found
    sea = _Sea(
        _mixed(np.uint64(seed) + np.uint64(1)),
        np.zeros((FIRMS, GOAL + 1), np.int64),
        np.zeros(FIRMS),
        np.empty((most, LISTED + 1), np.int64),
        np.empty(most),
        np.zeros(FIRMS, np.int64),
        (alpha - 1) * np.log(np.maximum(np.arange(FIRMS + 1), 1)),
        np.exp(-rho * np.arange(_NEAR)),
    )
    sea.islands[0], sea.level[0] = np.array([0, 0, FIRMS, -1]), 0.0
    numbers, log_phi = {_node(0, 0): 0}, math.log(phi) if phi > 0 else -math.inf
    last_log_gdp, miners, explorers = _produce(sea)
    for period in range(len(out)):
        _decide(sea, period, miners, rho, epsilon)
        _move(sea, numbers, period, pi, log_phi)
        log_gdp, miners, explorers = _produce(sea)
        out[period, GROWTH], last_log_gdp = log_gdp - last_log_gdp, log_gdp
        out[period, GDP] = math.exp(log_gdp) if miners else 0.0
        out[period, COUNTS + MINER], out[period, COUNTS + EXPLORER] = miners, explorers
        out[period, COUNTS + IMITATOR] = FIRMS - miners - explorers
        for i in range(FIRMS if len(track) else 0):
            for column in range(TRACKED):
                track[period, i, column] = sea.firms[i, column]
    return sea.level[: len(numbers)].copy()
