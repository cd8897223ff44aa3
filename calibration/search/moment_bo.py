"""Composite Bayesian optimisation: emulate the residuals, not the sum of their squares.

After Astudillo and Frazier (2019).

One step:

1. Fit a GP to the residuals of the better points and the latest. The worst would blur the picture
   near the best.
2. Gather candidates: anywhere, round the best points, and by Gauss-Newton steps on the GP.
3. Choose by expected improvement, over draws of the residuals, times the chance that the
   simulation works.
4. If that promises little, take a global step. Without one, restart once a descent has settled.

That steering GP is blind far from the best points. So the mean and bands on the page come from a
`CandidEmulator`, and only the acquisition and the believed best point from the steering one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from abm_core import purposes
from abm_core.arrays import Flags, Floats
from abm_core.errors import InputError
from abm_core.limits import MAX_GP_BUDGET
from calibration.emulators.belief import Belief
from calibration.emulators.candid import BAND, CandidEmulator
from calibration.emulators.exclusive import exclusive
from calibration.emulators.failures import chance_of_success
from calibration.emulators.residuals import ResidualEmulator
from calibration.problem.descent import held_on_bounds
from calibration.search.base import Evidence, Memory, Proposal
from calibration.search.designs import Adaptive
from calibration.search.domain import Domain
from calibration.search.explanation import AcquisitionFunction, Explanation
from calibration.search.global_step import global_step
from calibration.settings import setting

_KEPT_SHARE, _FEWEST_KEPT, _MOST_KEPT = 0.7, 20, 150  # of the best points
_RECENT = 15  # kept however bad, or the search would repeat its mistakes
_REFIT_GROWTH = 1.06
_DRAWS, _BAND_DRAWS = 32, 200
_OPTIMISM = 0.6  # the share of the GP's deviation that the search acts on
_SETTLED, _LEVEL = 4, 1.01  # so many recent points within this factor of the best end a descent
_LITTLE_SHARE, _LITTLE_GAIN = 0.03, 0.5  # of the best fitness, and outright
_POLISHING = 3  # the last evaluations, which never do
_ELITES = 8  # the best points, round which to look
_FINALISTS = 4
_HOPS = 8  # changes of a whole number or a choice, after each of which the rest is refitted
_RADII = (0.1, 0.03, 0.01)
_CANDIDATES = 40  # of each kind, at each stage of maximising the acquisition function
_PENALTY = 0.3  # of the best fitness: what a random point pays for its distance from the middle
_PARAMETERS_A_MOMENT, _MANY_PARAMETERS = 2, 12
_SAME_POINT = 1e-9
_SMALLEST_RESIDUAL = 1e-12  # against its slope; keeps an exact fit from overflowing a step
_TINY = 1e-300
_ELSEWHERE = (
    "Little is left to gain near the best point. So the search draws one surface that fits all "
    "that the GP has seen, and goes to the lowest point of that."
)

Total = Callable[[Floats], Floats]


@dataclass(frozen=True, kw_only=True)
class MomentBO(Adaptive):
    name = "moment-bo"
    title = "Moment-emulating BO"
    purpose = purposes.LEARNING
    credit = "after the composite BO of Astudillo and Frazier (2019)."
    summary = "Learns how each moment's gap moves, and tries where they promise to close together."
    largest_budget = MAX_GP_BUDGET
    needs_residuals = True
    earlier_defaults = MappingProxyType({"pull": True, "global_step": False})

    pull: bool = setting(
        False,
        "Pull toward the middle",
        "Among settings that fit alike, prefer those near the middle of the box. That is a prior. "
        "It acts only with over 12 parameters, and over twice as many as moments.",
    )
    global_step: bool = setting(
        True,
        "Global step",
        "When little is left to gain, look for another valley on a surface drawn from the GP. "
        "Without it, or with very many parameters, the search restarts instead.",
    )

    def adapt(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        with exclusive():
            looks_around = self.global_step and not _underdetermined(evidence)
            since = 0 if looks_around else _start_of_descent(evidence)
            descent = _descent(evidence, since)
            emulator = _emulator(descent, evidence.memory)
            fitted_on = evidence.memory.get("fitted_on", 0)
            # Hyperparameters change slowly, so they are refitted only as the evidence grows.
            if not fitted_on <= len(evidence) < _REFIT_GROWTH * fitted_on:
                emulator.gp.fit(iterations=8 if fitted_on else 25)
                fitted_on = len(evidence)
            memory: dict[str, Any] = {
                "kernel": emulator.gp.hyperparameters.tolist(),
                "fitted_on": fitted_on,
                "since": since,
                "seed": int(rng.integers(2**31)),
            }
            pull = self.pull and _underdetermined(evidence)
            acquisition = _ExpectedImprovement(emulator, evidence, memory, pull)
            point = _maximised(acquisition.score, emulator, descent, rng, pull)
            stalled = looks_around and acquisition.is_little_at(point)
            if stalled and evidence.plan.budget - len(evidence) > _POLISHING:
                found = global_step(_whole_emulator(evidence, memory), evidence, rng)
                point, memory["draw"] = found or (point, None)
            return Proposal(point, memory)

    def explain(self, evidence: Evidence, proposal: Proposal) -> Explanation:
        if proposal.initial:
            return Explanation()
        with exclusive():
            emulator = _candid(evidence, np.random.default_rng(proposal.memory["seed"]))

        def believe(points: Floats) -> Belief:
            with exclusive():
                return emulator.believe(points)

        steering = cache(partial(_emulator, evidence, proposal.memory))  # no redraw needs it

        def believe_near_best(points: Floats) -> Belief:
            with exclusive():
                draws = _draws(_BAND_DRAWS, steering(), proposal.memory)
                fitness = steering().fitness(points, draws)
            centre, low, high = np.quantile(fitness, [0.5, 0.025, 0.975], axis=1)
            return Belief(centre, low, high, np.log(fitness + _TINY).std(axis=1))

        def believe_residuals(points: Floats) -> Belief:
            centre, low, high = (
                emulator.residuals(points, k).mean(axis=1) for k in (0, -BAND, BAND)
            )
            return Belief(centre, low, high, (high - low) / (2 * BAND))

        is_global = proposal.memory.get("draw") is not None
        return Explanation(
            believe,
            "log fitness",
            (_drawn if is_global else self._improvement)(evidence, proposal.memory),
            believe_residuals,
            caption=_ELSEWHERE if is_global else "",
            believe_near_best=believe_near_best,
        )

    def _improvement(self, evidence: Evidence, memory: Memory) -> AcquisitionFunction:
        """What an ordinary step maximised."""
        with exclusive():
            emulator = _emulator(_descent(evidence, memory.get("since", 0)), memory)
            pull = self.pull and _underdetermined(evidence)
            acquisition = _ExpectedImprovement(emulator, evidence, memory, pull)
        hope = AcquisitionFunction("Best hope", acquisition.hope, is_gain=False)
        return AcquisitionFunction("Expected improvement", acquisition.improvement, otherwise=hope)


class _ExpectedImprovement:
    """The expected improvement of the fitness of sampled residuals, if the simulation works."""

    def __init__(
        self, emulator: ResidualEmulator, evidence: Evidence, memory: Memory, pull: bool
    ) -> None:
        self._emulator, self._tried = emulator, evidence.points
        self._space = evidence.domain.space
        values = _descent(evidence, memory.get("since", 0)).values
        self._penalty_weight = _PENALTY * float(np.nanmin(values)) if pull else 0.0
        self._best = float(np.nanmin(values + self._penalty(evidence.points)))
        self._draws = _OPTIMISM * _draws(_DRAWS, emulator, memory)
        self._features = evidence.domain.features
        self._success = chance_of_success(self._features(evidence.points), evidence.failed)

    def improvement(self, points: Floats) -> Floats:
        with exclusive():
            return self._gain(points, self._fitness(points))

    def hope(self, points: Floats) -> Floats:
        """The lowest fitness among the draws."""
        with exclusive():
            return np.asarray(self._fitness(points).min(axis=1))

    def is_little_at(self, point: Floats) -> bool:
        """Whether so little is to be gained there that it is time to look elsewhere."""
        gain = self._gain(point[None], self._fitness(point[None]))[0]
        return bool(gain <= min(_LITTLE_SHARE * self._best, _LITTLE_GAIN))

    def score(self, points: Floats) -> Floats:
        """Rank by improvement; where no draw improves, by the nearest miss; repeats last."""
        fitness = self._fitness(points)
        gain = self._gain(points, fitness)
        miss = np.log(fitness.min(axis=1) + _TINY) - np.log(self._chance(points))
        # Gains score above 0 and misses below, so that any gain beats every miss.
        score = np.where(gain > 0, gain / (self._best + _TINY), -np.logaddexp(0, miss))
        is_new = cdist(points, self._tried).min(axis=1) > _SAME_POINT
        return np.where(is_new, score, -np.inf)

    def _fitness(self, points: Floats) -> Floats:
        return self._emulator.fitness(points, self._draws) + self._penalty(points)[:, None]

    def _penalty(self, points: Floats) -> Floats:
        """A ridge about the middle of the box. It fades as the best fitness falls."""
        # A uniform point's mean square distance from the middle is 1/12.
        if self._space.unordered.any():  # no choice is nearer the middle than another
            points = np.where(self._space.unordered, 0.5, points)
        return self._penalty_weight * 12 * np.square(points - 0.5).mean(axis=1)

    def _gain(self, points: Floats, fitness: Floats) -> Floats:
        gain: Floats = np.maximum(self._best - fitness, 0).mean(axis=1) * self._chance(points)
        return gain

    def _chance(self, points: Floats) -> Floats:
        if self._success is None:
            return np.ones(len(points))
        return self._success(self._features(points))


def _start_of_descent(evidence: Evidence) -> int:
    """The row at which the present descent began: a new one starts when the last has settled."""
    since = min(int(evidence.memory.get("since", 0)), len(evidence))
    latest = evidence.values[max(since, evidence.plan.initial) :][-2 * _SETTLED :]
    level = _LEVEL * np.nanmin(_descent(evidence, since).values)
    left = evidence.plan.budget - len(evidence)
    settled = np.count_nonzero(latest <= level) >= _SETTLED
    can_afford_another = left > evidence.plan.dimension
    return len(evidence) if settled and can_afford_another else since


def _descent(evidence: Evidence, since: int) -> Evidence:
    """Hide earlier descents, and the best initial points, which would lead back to their basin."""
    if not since:
        return evidence
    values = evidence.values.copy()
    initial = np.flatnonzero(~evidence.failed)[: evidence.plan.initial]
    initial = initial[np.argsort(values[initial], kind="stable")]
    values[:since] = np.nan
    kept = initial[len(initial) // 8 :]  # all but the best eighth
    values[kept] = evidence.values[kept]
    return replace(evidence, values=values)


def _emulator(evidence: Evidence, memory: Memory) -> ResidualEmulator:
    """Emulate the better points and the latest, so that the worst do not set the lengthscales."""
    if evidence.residuals is None:
        raise InputError("moment-bo emulates residuals: tell the search those of each point.")
    worked = np.flatnonzero(~evidence.failed)
    count = min(max(round(_KEPT_SHARE * len(worked)), _FEWEST_KEPT), _MOST_KEPT)
    recent = worked[worked >= max(len(evidence) - _RECENT, evidence.plan.initial)]
    rows = np.union1d(_best_rows(evidence, count), recent)
    residuals, total = evidence.residuals[rows], evidence.total
    if _underdetermined(evidence):
        residuals, total = _pooled(residuals, np.argmin(evidence.values[rows]), total)
    kernel, features = memory.get("kernel"), evidence.domain.features
    return ResidualEmulator(evidence.points[rows], residuals, total, kernel, features)


def _whole_emulator(evidence: Evidence, memory: Memory) -> ResidualEmulator:
    """With the same kernel but every point, since the bad ones say where not to look."""
    assert evidence.residuals is not None
    points, residuals = evidence.points[~evidence.failed], evidence.residuals[~evidence.failed]
    features = evidence.domain.features
    return ResidualEmulator(points, residuals, evidence.total, memory["kernel"], features)


def _drawn(evidence: Evidence, memory: Memory) -> AcquisitionFunction:
    """The surface on which a global step went to the lowest point."""
    with exclusive():
        drawn = _whole_emulator(evidence, memory).drawn(np.random.default_rng(memory["draw"]))
    return AcquisitionFunction("A drawn surface", lambda x: evidence.total(drawn(x)), is_gain=False)


def _candid(evidence: Evidence, rng: np.random.Generator) -> CandidEmulator:
    """The belief that is shown. The search's own is sharper near the best, and blind far off."""
    assert evidence.residuals is not None
    worked = ~evidence.failed
    residuals, total = evidence.residuals[worked], evidence.total
    return CandidEmulator(evidence.points[worked], residuals, total, rng, evidence.domain.features)


def _pooled(residuals: Floats, best: np.intp, total: Total) -> tuple[Floats, Total]:
    """Average over repetitions, whose noise would swamp the fit of so many lengthscales.

    The total puts back how the best point's repetitions differ from their mean.
    """
    pooled = residuals.mean(axis=1, keepdims=True)
    scatter = residuals[best] - pooled[best]
    return pooled, lambda means: total(means + scatter)


def _best_rows(evidence: Evidence, count: int) -> list[int]:
    rows = np.argsort(evidence.values, kind="stable")[:count]
    return [int(row) for row in rows[~evidence.failed[rows]]]


def _draws(count: int, emulator: ResidualEmulator, memory: Memory) -> Floats:
    """Standard normal draws in opposite pairs, the same for every point of a step."""
    half = np.random.default_rng(memory["seed"]).standard_normal(
        (count // 2, len(emulator.gp.mean))
    )
    return np.vstack([half, -half])


def _maximised(
    score: Callable[[Floats], Floats],
    emulator: ResidualEmulator,
    evidence: Evidence,
    rng: np.random.Generator,
    pull: bool,
) -> Floats:
    """Try the whole box and round the best points, then close in on the best candidates."""
    elites = evidence.points[_best_rows(evidence, _ELITES)]
    anywhere = rng.random((_CANDIDATES, evidence.plan.dimension))
    radii = 10 ** rng.uniform(-2.5, -0.7, 3 * _CANDIDATES)
    near_elites = _perturbed(elites, radii, rng)
    points = np.vstack([anywhere, near_elites, _gauss_newton(emulator, evidence.best, rng)])
    if pull:
        points = np.vstack([points, _drawn_inward(elites, emulator, rng)])
    domain, held = evidence.domain, None
    if domain.space.discrete.any():
        held = domain.space.discrete
        points = np.vstack([points, _other_settings(elites, emulator, domain, rng)])
    if not len(points := domain.open_among(points)):
        return evidence.best  # the loop finds an open point near it
    for radius in _RADII:
        finalists = points[np.argsort(-score(points), kind="stable")[:_FINALISTS]]
        near = _perturbed(finalists, np.full(_CANDIDATES, radius), rng)
        near = np.vstack([near, _gauss_newton(emulator, finalists[0], rng, held)])
        points = np.vstack([finalists, domain.open_among(near)])
    best: Floats = points[np.argmax(score(points))]
    return best


def _other_settings(
    elites: Floats, emulator: ResidualEmulator, domain: Domain, rng: np.random.Generator
) -> Floats:
    """The best points with a whole number or a choice changed, and the real columns refitted.

    Small steps never leave a cell, and a new setting seldom suits the old real values.
    """
    hops = domain.hopped(rng.choice(elites, _CANDIDATES), rng)
    beside_best = np.unique(domain.hopped(np.tile(elites[0], (_HOPS, 1)), rng), axis=0)
    held = domain.space.discrete
    refits = [_gauss_newton(emulator, each, rng, held) for each in (elites[0], *beside_best)]
    return np.vstack([hops, *refits])


def _underdetermined(evidence: Evidence) -> bool:
    """Whether the moments are so few that they must leave most directions free."""
    moments = 0 if evidence.residuals is None else evidence.residuals.shape[-1]
    return evidence.plan.dimension > max(_PARAMETERS_A_MOMENT * moments, _MANY_PARAMETERS)


def _drawn_inward(elites: Floats, emulator: ResidualEmulator, rng: np.random.Generator) -> Floats:
    """Points between the best and the middle of the box, and least-squares steps from the middle.

    Steps from a good point keep its chance values along the free directions. These shed them.
    """
    between = 0.5 + (rng.choice(elites, _CANDIDATES) - 0.5) * rng.random((_CANDIDATES, 1))
    return np.vstack([between, _gauss_newton(emulator, np.full(elites.shape[1], 0.5), rng)])


def _perturbed(centres: Floats, radii: Floats, rng: np.random.Generator) -> Floats:
    """One point for each radius: a centre, moved along a random subset of the axes."""
    count, dimension = len(radii), centres.shape[1]
    moved = rng.random((count, dimension)) < rng.random((count, 1))
    moved[np.arange(count), rng.integers(dimension, size=count)] = True  # at least one axis
    steps = radii[:, None] * moved * rng.standard_normal((count, dimension))
    points: Floats = np.clip(rng.choice(centres, count) + steps, 0, 1)
    return points


def _gauss_newton(
    emulator: ResidualEmulator, centre: Floats, rng: np.random.Generator, held: Flags | None = None
) -> Floats:
    """Damped least-squares steps on the emulated residuals, scattered along the valley's floor.

    Isotropic perturbations almost never land in a valley that is narrow in several directions.
    """
    residuals, slopes = emulator.linearised(centre)
    # In units of the residuals' length, the same dampings suit every stage of a search.
    size = max(math.hypot(*residuals), _SMALLEST_RESIDUAL * np.abs(slopes).max(), _TINY)
    slopes = slopes / size
    gradient = slopes @ residuals / size

    free = ~held_on_bounds(centre, gradient)
    if held is not None:
        free &= ~held
    slopes[~free] = 0

    # Along the curvature's own axes, a damped step is a division, and so is cheap to vary.
    curvatures, axes = np.linalg.eigh(slopes @ slopes.T)
    dampings = 10 ** rng.uniform(0, 4, (_CANDIDATES, 1))
    inverse = 1 / (np.maximum(curvatures, 0) + dampings)
    downhill = -inverse * (gradient * free @ axes)
    scatter = rng.standard_normal(inverse.shape) * rng.random((_CANDIDATES, 1)) ** 2 / 2
    steps = downhill + np.sqrt(inverse) * scatter  # the scatter is widest where it is flattest
    points: Floats = np.clip(centre + steps @ axes.T * free, 0, 1)
    return points
