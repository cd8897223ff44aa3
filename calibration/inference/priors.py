"""What is believed before the data: independent laws on the bounds, less what is infeasible."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from abm_core import InputError
from abm_core.arrays import Flags, Floats
from abm_core.errors import known_name
from calibration.inference.laws import FAMILIES, Law, Marginal
from calibration.problem import Problem
from calibration.problem.sampling import all_ruled_out, allowed, draw_allowed

__all__ = ["FAMILIES", "Law", "Prior"]

_EDGE = 1e-12
_TYPICAL = 10_000  # feasible draws, which give the feasible share to 1%


@dataclass(frozen=True)
class Prior:
    """A law for each free parameter of a problem. Points are (..., d), in natural units.

    A point's `scores` are its normal quantiles under the laws. In them the prior is a standard
    normal with no bounds, which suits Gaussian proposals and regressions. It is 0 wherever the
    model's constraint rules a point out.
    """

    problem: Problem
    laws: tuple[Law, ...]

    @classmethod
    def of(cls, problem: Problem, texts: Mapping[str, object] | None = None) -> "Prior":
        """Read laws by parameter name. The rest are uniform, each on its own scale."""
        if texts is not None and not isinstance(texts, Mapping):
            raise InputError("Give priors as a dict, such as {'alpha': 'normal:0.5:0.1'}.")
        given = {known_name("free parameter", k, problem.free): v for k, v in (texts or {}).items()}
        prior = cls(problem, tuple(Law.read(n, given.get(n, "uniform")) for n in problem.free))
        for law, parameter in zip(prior.laws, problem.parameters, strict=True):
            if reason := law.unsuitable(parameter):
                raise InputError(reason)
        with np.errstate(all="ignore"):
            spans = np.ptp(prior.from_scores(np.outer([-4, 4], np.ones(problem.dimension))), axis=0)
        for name, span in zip(problem.free, spans, strict=True):
            if not span > 0:
                raise InputError(f"The prior of {name} leaves it one value: widen it, or fix it.")
        return prior

    @property
    def texts(self) -> dict[str, str]:
        """The laws that are not uniform, as `of` takes them."""
        return {self.problem.free[column]: str(self.laws[column]) for column in self._shaped}

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw feasible points."""
        return self.from_scores(self.sample_scores(count, rng))

    def sample_scores(
        self, count: int, rng: np.random.Generator, draw: Callable[[int], Floats] | None = None
    ) -> Floats:
        """Draw the scores of feasible points: from the prior, or else from some other `draw`."""
        draw = draw or (lambda size: rng.standard_normal((size, len(self.laws))))
        scores, _ = draw_allowed(draw, self.allows_scores, count)
        if len(scores) < count:
            raise all_ruled_out()
        return scores

    def allows_scores(self, scores: Floats) -> Flags:
        """Whether the points that have these scores are feasible."""
        if not self.problem.model.constrained:
            return np.ones(scores.shape[:-1], dtype=bool)
        return allowed(self.problem, self.from_scores(scores))

    @cached_property
    def feasible_part(self) -> tuple[Floats, float]:
        """Many feasible points (n, d), and the share of the laws' mass that is feasible."""
        rng, dimension = np.random.default_rng(0), len(self.laws)
        scores, share = draw_allowed(
            lambda size: rng.standard_normal((size, dimension)), self.allows_scores, _TYPICAL
        )
        return self.from_scores(scores), share

    def from_scores(self, scores: Floats) -> Floats:
        """Return the points that have these scores."""
        shares = special.ndtr(scores)
        points = self.problem.from_unit(shares)
        for column, law in self._shaped.items():
            points[..., column] = law.quantile(shares[..., column])
        return np.clip(points, *self.problem.bounds.T)

    def to_scores(self, points: Floats) -> Floats:
        """Return the scores of points. A whole number's lies within its cell."""
        shares = self.problem.to_unit(points)
        for column, law in self._shaped.items():
            shares[..., column] = law.share(points[..., column])
        return special.ndtri(np.clip(shares, _EDGE, 1 - _EDGE))

    def log_density(self, points: Floats) -> Floats:
        """The log density in natural units, up to a constant; a whole number has its mass.

        It is minus infinity on and outside the bounds, and where the point is infeasible.
        """
        logs = self.log_unit_density(points)
        inside = logs > -np.inf
        logs[inside] = np.where(allowed(self.problem, points[inside]), logs[inside], -np.inf)
        for column in np.flatnonzero(self.problem.space.log).tolist():
            logs[inside] += self._log_stretch(column, points[inside][:, column])
        return logs

    def log_unit_density(self, points: Floats) -> Floats:
        """The laws' log density at some points, as it is on the unit cube, feasible or not."""
        space = self.problem.space
        low, high = space.bounds.T + np.outer([-0.5, 0.5], space.discrete)
        logs = np.zeros(points.shape[:-1])
        for column, law in self._shaped.items():
            logs += law.log_density(points[..., column])
            if space.log[column]:
                logs -= self._log_stretch(column, np.maximum(points[..., column], low[column]))
        return np.where(((low < points) & (points < high)).all(axis=-1), logs, -np.inf)

    def marginal(self, column: int, values: Floats) -> Floats:
        """One law's density, or each value's mass, before any constraint."""
        law = Marginal(self.laws[column], self.problem.parameters[column])
        return np.exp(law.log_density(values))

    def _log_stretch(self, column: int, values: Floats) -> Floats:
        """The log of how much of a log scale a unit, or a cell, takes up at these values."""
        if self.problem.space.discrete[column]:
            return np.log(np.log1p(1 / np.maximum(values - 0.5, 0.5)))
        return -np.log(values)

    @cached_property
    def _shaped(self) -> dict[int, Marginal]:
        pairs = enumerate(zip(self.laws, self.problem.parameters, strict=True))
        return {column: Marginal(law, each) for column, (law, each) in pairs if law != Law()}
