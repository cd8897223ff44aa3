"""The simplex method of Nelder and Mead (1965), one evaluation at a time.

Moves are clipped to the box. Between restarts it tries the same points as SciPy's, but none twice.
"""

import itertools
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from abm_core import purposes
from abm_core.arrays import Floats
from calibration.search.base import Evidence, Proposal
from calibration.search.designs import Adaptive
from calibration.search.domain import Domain
from calibration.search.explanation import Explanation, Simplex
from calibration.settings import setting

_COLLAPSED = 1e-4  # the simplex's width on the unit cube
_FLAT = 1e-9  # its thickness over its width
_SAME_POINT = 1e-12
_RULED_OUT = -1  # stands for the row of an infeasible point, which has none
_MOST_IDLE = 50  # moves in a row among known points: the simplex is then going round in circles
# Each move tries centroid + coefficient * (centroid - worst). The last two are the contractions.
_COEFFICIENTS = {"reflect": 1.0, "expand": 2.0, "outside": 0.5, "inside": -0.5}
_CAPTIONS = {
    "build": "A new simplex is being laid out, one corner at a time.",
    "reflect": "The simplex reflects its worst corner through the middle of the others.",
    "expand": "The reflection beat every corner, so the simplex stretches twice as far.",
    "outside": "The reflection beat only the worst corner, so the simplex tries half as far.",
    "inside": "The reflection beat no corner, so the simplex pulls its worst corner halfway in.",
    "shrink": "No move helped, so every corner goes halfway to the best.",
}


@dataclass(frozen=True)
class _State:
    """A move that awaits its fitness. Corners are rows of the evidence, the best first.

    The textbook's loop is cut at each evaluation, so that a run can be saved between any two.
    """

    move: str
    corners: list[int] = field(default_factory=list)
    tried: list[int] = field(default_factory=list)  # the reflection, or the new corners so far
    origin: list[float] = field(default_factory=list)  # of a simplex being built
    edges: list[float] = field(default_factory=list)

    def point(self, points: Floats) -> Floats:
        """The point that the move needs."""
        if self.move == "build":
            # The origin comes first, then one step from it along each axis in turn.
            on_axis = np.arange(len(self.edges)) == len(self.tried) - 1
            return np.array(self.origin) + on_axis * np.array(self.edges)
        corners = points[self.corners]
        if self.move == "shrink":
            best, next_to_move = corners[0], corners[len(self.tried)]
            return (best + next_to_move) / 2
        centroid, worst = corners[:-1].mean(axis=0), corners[-1]
        coefficient = _COEFFICIENTS[self.move]
        return np.clip((1 + coefficient) * centroid - coefficient * worst, 0, 1)

    def after(self, new: int, values: Floats) -> "_State":
        """The next move, given the row of this one's evaluation."""
        if self.move in ("build", "shrink"):
            return self._after_new_corner(new, values)
        if self.move == "reflect":
            return self._after_reflection(new, values)
        if self.move == "expand":
            return self._after_expansion(new, values)
        return self._after_contraction(new, values)

    def _after_new_corner(self, new: int, values: Floats) -> "_State":
        so_far = [*self.tried, new]
        needed = len(self.edges) + 1 if self.move == "build" else len(self.corners)
        if len(so_far) < needed:
            return replace(self, tried=so_far)
        return _reflecting(so_far, values)

    def _after_reflection(self, reflected: int, values: Floats) -> "_State":
        best, second_worst, worst = self.corners[0], self.corners[-2], self.corners[-1]
        if values[reflected] < values[best]:
            return _State("expand", self.corners, [reflected])
        if values[reflected] < values[second_worst]:
            return self._replacing_worst(reflected, values)
        # As the new worst corner it would only be reflected back, so contract on the better side.
        side = "outside" if values[reflected] < values[worst] else "inside"
        return _State(side, self.corners, [reflected])

    def _after_expansion(self, expanded: int, values: Floats) -> "_State":
        reflected = self.tried[0]
        better = expanded if values[expanded] < values[reflected] else reflected
        return self._replacing_worst(better, values)

    def _after_contraction(self, contracted: int, values: Floats) -> "_State":
        best, worst, reflected = self.corners[0], self.corners[-1], self.tried[0]
        if self.move == "outside":
            accepted = values[contracted] <= values[reflected]
        else:
            accepted = values[contracted] < values[worst]
        if accepted:
            return self._replacing_worst(contracted, values)
        return _State("shrink", self.corners, [best])  # the best corner stays where it is

    def _replacing_worst(self, new: int, values: Floats) -> "_State":
        return _reflecting([*self.corners[:-1], new], values)


@dataclass(frozen=True, kw_only=True)
class NelderMead(Adaptive):
    name = "nelder-mead"
    takes_batches = False
    title = "Nelder-Mead simplex"
    purpose = purposes.DOWNHILL
    summary = (
        "Tumbles a simplex downhill from the best initial point, with no model of the surface."
    )

    size: float = setting(
        0.3,
        "Size of a new simplex",
        "Its longest possible edge along an axis, as a share of the parameter's range.",
        limits=(0.001, 0.5),
    )

    def adapt(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        points, domain = evidence.points, evidence.domain
        # A failure loses to anything, and so does the entry at the end, for `_RULED_OUT`.
        values = np.append(np.where(evidence.failed, np.inf, evidence.values), np.inf)
        if evidence.memory:
            state = _State(**evidence.memory).after(len(evidence) - 1, values)
        else:
            state = _building(evidence.best, self.size, domain, rng)
        for idle in itertools.count():
            if domain.restricted and idle == _MOST_IDLE:
                state = self._restarted(evidence, rng)
                break
            if state.move == "reflect":
                state = self._restarted_if_degenerate(state, evidence, values, rng)
            point = _rounded(state, points, domain)
            known = np.flatnonzero(np.abs(points - point).max(axis=1) < _SAME_POINT)
            if len(known):
                # A move can land on an earlier point, as at a bound. That costs nothing.
                state = state.after(int(known[0]), values)
            elif state.move in _COEFFICIENTS and not domain.allows(point[None])[0]:
                state = state.after(_RULED_OUT, values)
            else:
                break
        return Proposal(_rounded(state, points, domain), asdict(state))

    def explain(self, evidence: Evidence, proposal: Proposal) -> Explanation:
        if proposal.initial:
            return Explanation()
        state = _State(**proposal.memory)
        moved = None
        if state.corners:
            moved = state.corners[len(state.tried) if state.move == "shrink" else -1]
        corners = state.corners or state.tried
        return Explanation(
            simplex=Simplex(corners, moved) if corners else None, caption=_CAPTIONS[state.move]
        )

    def _restarted(self, evidence: Evidence, rng: np.random.Generator) -> _State:
        domain = evidence.domain
        origin = domain.anywhere(rng) if domain.restricted else None
        if origin is None:
            origin = rng.random(evidence.plan.dimension)
        return _building(origin, self.size, domain, rng)

    def _restarted_if_degenerate(
        self, state: _State, evidence: Evidence, values: Floats, rng: np.random.Generator
    ) -> _State:
        """Restart a simplex that has collapsed or wholly failed, and rebuild a flattened one."""
        corners, discrete = evidence.points[state.corners], evidence.domain.space.discrete
        width = float(np.ptp(corners, axis=0).max())
        if width < _COLLAPSED or np.isinf(values[state.corners[0]]):
            return self._restarted(evidence, rng)
        # Clipping can press every corner onto one face of the box, which no move would then leave.
        # To agree on a whole number or a choice is no such fault.
        edges = (corners[1:] - corners[0])[:, ~discrete if discrete.any() else slice(None)]
        if edges.size and np.linalg.svd(edges, compute_uv=False)[-1] < _FLAT * width:
            return _building(corners[0], min(width, self.size), evidence.domain, rng)
        return state


def _rounded(state: _State, points: Floats, domain: Domain) -> Floats:
    """A move's point at values that exist. Halfway between two, it takes the best corner's."""
    point = state.point(points)
    if state.corners and domain.space.discrete.any():
        point = point + 1e-9 * domain.space.discrete * np.sign(points[state.corners[0]] - point)
    return domain.space.snapped(point)


def _reflecting(corners: list[int], values: Floats) -> _State:
    return _State("reflect", sorted(corners, key=lambda corner: values[corner]))


def _building(origin: Floats, size: float, domain: Domain, rng: np.random.Generator) -> _State:
    """Edges point to the middle of the box, and vary so that no simplex is built twice."""
    lengths = size * rng.uniform(0.5, 1, len(origin))
    origin = domain.space.snapped(origin)
    signs = np.where(origin < 0.5, 1.0, -1.0)
    if domain.space.discrete.any():  # a shorter edge would be rounded away
        lengths = np.maximum(lengths, np.abs(domain.beside(origin, signs) - origin))
    edges = lengths * signs
    return _State("build", origin=origin.tolist(), edges=edges.tolist())
