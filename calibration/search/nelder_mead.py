"""The simplex method of Nelder and Mead (1965), one evaluation at a time."""

from dataclasses import asdict, dataclass, field, replace

import numpy as np

from abm_core.arrays import Floats
from calibration.search.base import Evidence, Proposal
from calibration.search.designs import Adaptive
from calibration.search.explanation import Explanation, Simplex
from calibration.settings import setting

_COLLAPSED = 1e-4  # the simplex's width on the unit cube
_FLAT = 1e-9  # its thickness over its width
# How far beyond the centre of the other corners each move sends the worst, in its distances.
_REACH = {"reflect": 1.0, "expand": 2.0, "outside": 0.5, "inside": -0.5}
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
    """A move that awaits its fitness. Corners are places in the evidence, the best first."""

    move: str
    corners: list[int] = field(default_factory=list)
    tried: list[int] = field(default_factory=list)  # the reflection, or the new corners so far
    origin: list[float] = field(default_factory=list)  # of a simplex being built
    edges: list[float] = field(default_factory=list)

    def point(self, points: Floats) -> Floats:
        """The point that the move needs."""
        if self.move == "build":
            along = np.arange(len(self.edges)) == len(self.tried) - 1
            return np.array(self.origin) + along * np.array(self.edges)
        corners = points[self.corners]
        if self.move == "shrink":
            return (corners[0] + corners[len(self.tried)]) / 2
        reach = _REACH[self.move]
        return np.clip((1 + reach) * corners[:-1].mean(axis=0) - reach * corners[-1], 0, 1)

    def after(self, new: int, values: Floats) -> "_State":
        """The next move, given the place of this one's evaluation."""
        if self.move in ("build", "shrink"):
            tried = [*self.tried, new]
            if len(tried) < (len(self.corners) or len(self.edges) + 1):
                return replace(self, tried=tried)
            return _reflecting(tried, values)
        *kept, worst = self.corners
        value = values[new]
        if self.move == "reflect":
            if value < values[kept[0]]:
                return _State("expand", self.corners, [new])
            if value >= values[kept[-1]]:
                return _State("outside" if value < values[worst] else "inside", self.corners, [new])
        elif self.move == "expand":
            new = new if value < values[self.tried[0]] else self.tried[0]
        elif value > values[self.tried[0]] if self.move == "outside" else value >= values[worst]:
            return _State("shrink", self.corners, kept[:1])
        return _reflecting([*kept, new], values)


@dataclass(frozen=True, kw_only=True)
class NelderMead(Adaptive):
    name = "nelder-mead"
    takes_batches = False
    title = "Nelder-Mead simplex"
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
        points, values = evidence.points, np.where(evidence.failed, np.inf, evidence.values)
        if evidence.memory:
            state = _State(**evidence.memory).after(len(evidence) - 1, values)
        else:
            state = _building(evidence.best, self.size, rng)
        while True:
            if state.move == "reflect":
                state = self._revived(state, points, values, rng)
            point = state.point(points)
            known = np.flatnonzero(np.abs(points - point).max(axis=1) < 1e-12)
            if not len(known):
                return Proposal(point, asdict(state))
            state = state.after(int(known[0]), values)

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

    def _revived(
        self, state: _State, points: Floats, values: Floats, rng: np.random.Generator
    ) -> _State:
        """Restart a simplex that has collapsed or wholly failed, and rebuild a flattened one."""
        corners = points[state.corners]
        width = float(np.ptp(corners, axis=0).max())
        if width < _COLLAPSED or np.isinf(values[state.corners[0]]):
            return _building(rng.random(corners[0].shape), self.size, rng)
        if np.linalg.svd(corners[1:] - corners[0], compute_uv=False)[-1] < _FLAT * width:
            return _building(corners[0], min(width, self.size), rng)
        return state


def _reflecting(corners: list[int], values: Floats) -> _State:
    return _State("reflect", sorted(corners, key=lambda corner: values[corner]))


def _building(origin: Floats, size: float, rng: np.random.Generator) -> _State:
    """Edges point to the middle of the box, and vary so that no simplex is built twice."""
    edges = size * rng.uniform(0.5, 1, len(origin)) * np.where(origin < 0.5, 1, -1)
    return _State("build", origin=origin.tolist(), edges=edges.tolist())
