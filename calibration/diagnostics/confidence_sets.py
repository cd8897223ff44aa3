"""Each parameter's 95% confidence set: the values on its profile that a test does not reject.

Each profile has a grid from bound to bound, more nodes round each minimum, and then more at the
set's ends. At a cliff the set reaches to the first node rejected. The rise is that of the
replicas' mean, so that a lucky seed or a short search does not move the set. A path without noise
has independent normal errors, so its limit is chi-squared's.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from abm_core.arrays import Floats
from calibration.diagnostics.alternatives import Alternatives
from calibration.diagnostics.inversion import LocalFit, ProfileTest
from calibration.diagnostics.linearisation import Linearisation
from calibration.diagnostics.profiles import Node, Place, Profiles, Work
from calibration.diagnostics.ridges import Ridges
from calibration.problem.descent import step_cost
from calibration.problem.sampling import sobol_points

_USUAL_ERROR = 0.04  # of a range, where the slopes give none
_NEAR_LIMIT, _SHORT_GAP = 0.06, 0.05  # either places an end well; the second is of a set's length
_OTHER_MINIMUM = 0.03  # of the box


class Fineness(NamedTuple):
    """How finely the profiles are traced."""

    design: int  # blind points for each parameter, which find distant valleys
    grid: int  # nodes from bound to bound
    errors: tuple[float, ...]  # further nodes, so many standard errors each side of the minimum
    minima: int  # starts from which all parameters are refitted
    steps: int  # of each refit
    refinements: int


_FINEST_FIRST = (Fineness(48, 11, (1.2, 2.4), 4, 6, 3), Fineness(12, 5, (2.0,), 2, 3, 2))


class ConfidenceSets:
    """Traces and tests the profiles, if `allowance` evaluations are enough for that.

    Attributes:
        columns: the parameters profiled: those with a slope that lie along no flat direction.
        fineness: None if there are none, or if even the coarsest would cost too much.
    """

    def __init__(
        self,
        linear: Linearisation,
        alternatives: Alternatives,
        allowance: int,
        rng: np.random.Generator,
    ) -> None:
        self._linear, self._alternatives, self._rng = linear, alternatives, rng
        profiled = linear.sloped & ~Ridges.of(linear).on_flat
        self.columns: list[int] = np.flatnonzero(profiled).tolist()
        affordable = (
            fineness
            for fineness in _FINEST_FIRST
            if self.columns and self._cost(fineness) <= allowance
        )
        self.fineness = next(affordable, None)
        self._tests: dict[int, ProfileTest] = {}
        self._nodes: dict[int, list[Node]] = {}
        self._fits: dict[Node, LocalFit | None] = {}
        self._work = self._tracing(self.fineness) if self.fineness else iter(())

    def tracing(self) -> Iterator[float]:
        """Trace whatever is left, yielding the share done. Any other use does this at once."""
        for share in self._work:  # noqa: UP028 (`yield from` would end the work with this loop)
            yield share

    @property
    def tests(self) -> dict[int, ProfileTest]:
        """By column, the test of each profile on which some value could be accepted."""
        for _ in self._work:
            pass
        return {column: test for column, test in self._tests.items() if test.accepted.any()}

    def nodes(self, column: int) -> list[Node]:
        """A profile under the problem's own seeds; empty if it was not traced."""
        return self._nodes[column] if column in self.tests else []

    @property
    def allowed(self) -> list[Floats]:
        """Every point (d,) of a profile that its test allows."""
        return [
            node.unit
            for column, test in self.tests.items()
            for node, accepted in zip(self._nodes[column], test.accepted, strict=True)
            if accepted
        ]

    def _cost(self, fineness: Fineness) -> float:
        linear, problem = self._linear, self._linear.problem
        refit = fineness.steps * step_cost(linear.fitting) * (problem.dimension > 1)
        runs = len(linear.replicas.seeds) + 2 * problem.dimension * len(linear.seeds)
        nodes = fineness.grid + 2 * len(fineness.errors) + 2 * fineness.refinements + 1
        return len(self.columns) * nodes * (refit + runs / problem.repetitions)

    def _tracing(self, fineness: Fineness) -> Iterator[float]:
        stride = float(np.clip(np.median(self._linear.steps), 0.02, 0.2))  # rides over roughness
        profiles = Profiles(self._linear.fitting, self.columns, fineness.steps, stride)
        self._nodes, stages = profiles.nodes, fineness.refinements + 2
        yield from (0.0 for _ in self._surveying(profiles, fineness))
        errors, widening = self._scales()
        target = self._linear.steady_target
        for stage in range(1, stages):
            places = self._doubtful() if self._tests else self._round_minimum(fineness, errors)
            if not places:
                return
            for work in (profiles.adding(places), profiles.exchanging(), self._fitting()):
                yield from (stage / stages for _ in work)
            for column, nodes in self._nodes.items():
                places_along = np.array([node.unit[column] for node in nodes])
                fits = [self._fits[node] for node in nodes]
                test = ProfileTest.of(column, places_along, fits, target, widening[column])
                self._tests[column] = test
                yield (stage + 1) / stages

    def _surveying(self, profiles: Profiles, fineness: Fineness) -> Work:
        """Lay each profile's grid, and look for the minima."""
        linear, dimension = self._linear, len(self._linear.unit)
        own = profiles.seen(np.array([linear.unit, *(a.unit for a in self._alternatives.kept())]))
        blind = profiles.seen(sobol_points(fineness.design * dimension, dimension, self._rng))
        minima = yield from profiles.settling([*own, *blind[: fineness.minima // 2]])
        grid = np.linspace(0, 1, fineness.grid).tolist()
        yield from profiles.adding([(column, each) for column in self.columns for each in grid])
        known = np.array([each.unit for each in minima])
        dips = [
            dip
            for dip in profiles.dips()
            if np.abs(known - dip.unit).max(axis=1).min() > _OTHER_MINIMUM
        ]
        if dips:
            yield from profiles.settling(dips[: fineness.minima])

    def _scales(self) -> tuple[Floats, Floats]:
        """(d,) rough standard errors, and the factor by which the target widens each test."""
        linear = self._linear
        errors, widening = np.full(len(linear.unit), np.nan), np.ones(len(linear.unit))
        used = np.nan_to_num(linear.jacobian).any(axis=0) & ~linear.drowned
        errors[used] = linear.replicas.estimate_errors(linear.jacobian[:, used], steady=True)
        widening[used] = linear.replicas.widening(linear.jacobian[:, used])
        return np.where(errors > 0, np.minimum(errors, _USUAL_ERROR), _USUAL_ERROR), widening

    def _round_minimum(self, fineness: Fineness, errors: Floats) -> list[Place]:
        places = []
        for column, nodes in self._nodes.items():
            lowest = nodes[int(np.nanargmin([node.value for node in nodes]))].unit[column]
            reaches = errors[column] * np.outer((-1, 1), fineness.errors).ravel()
            places += [(column, float(lowest + reach)) for reach in reaches]
        return places

    def _doubtful(self) -> list[Place]:
        """Places at the sets' ends that are only roughly known, and in valleys between nodes."""
        places = []
        for column, test in self._tests.items():
            accepted, length = test.accepted, np.diff(test.pieces).sum()
            for row in np.flatnonzero(np.diff(accepted)).tolist():
                left, right = test.places[row : row + 2]
                share = (test.crossing(row) - left) / (right - left)
                offs = np.abs(test.heights[row : row + 2] - 1)
                # The edge of where simulations fail is found by halving.
                share = 0.5 if np.isnan(offs).any() else np.clip(share, 0.1, 0.9)
                if not offs.min() < _NEAR_LIMIT and right - left > _SHORT_GAP * length:
                    places.append((column, float(left + share * (right - left))))
            beside_accepted = np.convolve(accepted, np.ones(3))[1:-1] > 0
            hidden = test.valleys[~beside_accepted & ~np.isnan(test.valleys)]
            places += [(column, each) for each in hidden.tolist()]
        return places

    def _fitting(self) -> Work:
        """Simulate replicas and slopes at each node that has none yet."""
        linear, problem = self._linear, self._linear.problem
        every = dict.fromkeys(node for nodes in self._nodes.values() for node in nodes)
        self._fits = {node: fit for node, fit in self._fits.items() if node in every}
        self._fits |= {node: None for node in every if np.isnan(node.value)}
        if not (new := [node for node in every if node not in self._fits]):
            return
        rows = problem.complete(problem.from_unit([node.unit for node in new]))
        first, *others = map(linear.replicas.at, rows)
        yield from (None for _ in first.simulating(*others))
        for node, replicas in zip(new, (first, *others), strict=True):
            self._fits[node] = None
            if replicas.enough:
                slopes = linear.slopes_at(node.unit, replicas)
                self._fits[node] = LocalFit(node.unit, replicas, slopes)
            yield None
