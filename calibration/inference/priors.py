"""What is believed of each parameter before the data: independent laws on the bounds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.errors import finite_number, known_name, quoted
from abm_core.lazy import load
from calibration.problem import Problem
from calibration.settings import as_text

FAMILIES = {"uniform": (), "normal": ("mean", "sd"), "beta": ("a", "b")}
_EDGE = 1e-12


@dataclass(frozen=True)
class Law:
    """One parameter's prior. A normal is cut off at the bounds, and a beta stretched to them."""

    family: str = "uniform"
    shape: tuple[float, ...] = ()

    @classmethod
    def read(cls, name: str, text: object) -> "Law":
        """Read `uniform`, `normal:MEAN:SD` or `beta:A:B`."""
        family, *numbers = (part.strip() for part in str(text).split(":"))
        wanted = FAMILIES[known_name("prior", family, FAMILIES)]
        if len(numbers) != len(wanted):
            form = ":".join([family, *map(str.upper, wanted)])
            raise InputError(f"Cannot read the prior {quoted(text)} of {name}: write {form}.")
        shape = tuple(finite_number(f"each number in the prior of {name}", n) for n in numbers)
        for label, value in zip(wanted, shape, strict=True):
            if label != "mean" and value <= 0:
                raise InputError(f"The {label} in the prior of {name} must be above 0.")
        return cls(family, shape)

    def __str__(self) -> str:
        return ":".join([self.family, *map(as_text, self.shape)])

    def on(self, low: float, high: float) -> Any:
        """Return SciPy's distribution, in natural units."""
        stats = load("scipy.stats")
        if self.family == "normal":
            mean, sd = self.shape
            return stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)
        return stats.beta(*(self.shape or (1, 1)), low, high - low)


@dataclass(frozen=True)
class Prior:
    """A law for each free parameter of a problem. Points are (..., d), in natural units.

    A point's `scores` are its normal quantiles under the prior. In them the prior is a standard
    normal with no bounds, which suits Gaussian proposals and regressions.
    """

    problem: Problem
    laws: tuple[Law, ...]

    @classmethod
    def of(cls, problem: Problem, texts: Mapping[str, object] | None = None) -> "Prior":
        """Read laws by parameter name. The rest are uniform."""
        if texts is not None and not isinstance(texts, Mapping):
            raise InputError("Give priors as a dict, such as {'alpha': 'normal:0.5:0.1'}.")
        given = {known_name("free parameter", k, problem.free): v for k, v in (texts or {}).items()}
        prior = cls(problem, tuple(Law.read(n, given.get(n, "uniform")) for n in problem.free))
        with np.errstate(all="ignore"):
            spans = np.ptp(prior.from_scores(np.outer([-2, 2], np.ones(problem.dimension))), axis=0)
        for name, span in zip(problem.free, spans, strict=True):
            if not span > 0:
                raise InputError(f"The prior of {name} leaves it one value: widen it, or fix it.")
        return prior

    @property
    def texts(self) -> dict[str, str]:
        """The laws that are not uniform, as `of` takes them."""
        return {self.problem.free[column]: str(self.laws[column]) for column in self._shaped}

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw points."""
        return self.from_scores(rng.standard_normal((count, len(self.laws))))

    def from_scores(self, scores: Floats) -> Floats:
        """Return the points that have these scores."""
        shares = special.ndtr(scores)
        points = self.problem.from_unit(shares)
        for column, law in self._shaped.items():
            points[..., column] = law.ppf(shares[..., column])
        return np.clip(points, *self.problem.bounds.T)

    def to_scores(self, points: Floats) -> Floats:
        """Return the scores of points."""
        shares = self.problem.to_unit(points)
        for column, law in self._shaped.items():
            shares[..., column] = law.cdf(points[..., column])
        return special.ndtri(np.clip(shares, _EDGE, 1 - _EDGE))

    def log_density(self, points: Floats) -> Floats:
        """The log density, up to a constant; minus infinity on and outside the bounds."""
        low, high = self.problem.bounds.T
        logs = np.zeros(points.shape[:-1])
        for column, law in self._shaped.items():
            logs += law.logpdf(points[..., column])
        return np.where(((low < points) & (points < high)).all(axis=-1), logs, -np.inf)

    def marginal(self, column: int, values: Floats) -> Floats:
        """One parameter's density."""
        return self.laws[column].on(*self.problem.bounds[column]).pdf(values)

    @cached_property
    def _shaped(self) -> dict[int, Any]:
        laws = zip(self.laws, self.problem.bounds, strict=True)
        return {column: law.on(*ends) for column, (law, ends) in enumerate(laws) if law.shape}
