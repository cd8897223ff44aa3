"""One parameter's prior: its family, and what that is on the parameter's bounds and scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from abm_core import InputError, Parameter
from abm_core.arrays import Floats
from abm_core.errors import finite_number, known_name, quoted
from abm_core.lazy import load
from calibration.problem.space import Space
from calibration.settings import as_text

FAMILIES = {
    "uniform": (),
    "normal": ("mean", "sd"),
    "beta": ("a", "b"),
    "loguniform": (),
    "lognormal": ("mean", "sd"),  # of the natural logarithm
}
_OF_THE_LOG = ("loguniform", "lognormal")


@dataclass(frozen=True)
class Law:
    """A family and its numbers. A normal is cut off at the bounds, and a beta stretched to them.

    A uniform and a beta lie on the parameter's own scale.
    """

    family: str = "uniform"
    shape: tuple[float, ...] = ()

    @classmethod
    def read(cls, name: str, text: object) -> "Law":
        """Read `uniform`, `normal:MEAN:SD`, `beta:A:B`, `loguniform` or `lognormal:MEAN:SD`."""
        family, *numbers = (part.strip() for part in str(text).split(":"))
        wanted = FAMILIES[known_name("prior", family, FAMILIES)]
        if len(numbers) != len(wanted):
            form = ":".join([family, *map(str.upper, wanted)])
            form += ", with those of the natural logarithm" * (family == "lognormal")
            raise InputError(f"Cannot read the prior {quoted(text)} of {name}: write {form}.")
        shape = tuple(finite_number(f"each number in the prior of {name}", n) for n in numbers)
        for label, value in zip(wanted, shape, strict=True):
            if label != "mean" and value <= 0:
                raise InputError(f"The {label} in the prior of {name} must be above 0.")
        return cls(family, shape)

    def __str__(self) -> str:
        return ":".join([self.family, *map(as_text, self.shape)])

    def unsuitable(self, parameter: Parameter) -> str:
        """Why a parameter cannot have it, as a sentence; empty if it can."""
        if parameter.choices and self.family != "uniform":
            return (
                f"{parameter.name} is a choice, whose values have no order for a {self.family} "
                "prior to follow: leave it uniform, or fix it."
            )
        if self.family in _OF_THE_LOG and parameter.low <= 0:
            return (
                f"{parameter.name} reaches down to {parameter.low:g}, so it cannot have a "
                f"{self.family} prior: give it bounds above 0."
            )
        return ""

    def on(self, low: float, high: float) -> Any:
        """Return SciPy's distribution between two ends, which may be logarithms."""
        stats = load("scipy.stats")
        if self.family in ("normal", "lognormal"):
            mean, sd = self.shape
            return stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)
        return stats.beta(*(self.shape or (1, 1)), low, high - low)


class Marginal:
    """A law on one parameter, in natural units.

    A whole number or a choice has the mass of its cell, which reaches half way to the next.
    """

    def __init__(self, law: Law, parameter: Parameter) -> None:
        self._discrete, self._space = parameter.discrete, Space((parameter,))
        own_scale = law.family != "normal" and parameter.scale == "log"
        self._log = own_scale or law.family in _OF_THE_LOG
        self._law = law.on(*self._scaled(np.array(cell_ends(parameter))))

    def quantile(self, shares: Floats) -> Floats:
        """The values below which these shares of the mass lie."""
        values = self._law.ppf(shares)
        return self._space.rounded((np.exp(values) if self._log else values)[..., None])[..., 0]

    def share(self, values: Floats) -> Floats:
        """The mass below each value, with half of its own."""
        if self._discrete:
            return (self._below(values - 0.5) + self._below(values + 0.5)) / 2
        return self._below(values)

    def log_density(self, values: Floats) -> Floats:
        """The log of the density, or of a cell's mass."""
        if not self._discrete:
            scaled = self._scaled(values)
            return self._law.logpdf(scaled) - (scaled if self._log else 0)
        low, high = self._scaled(values - 0.5), self._scaled(values + 0.5)
        # In the upper tail a difference of two shares near 1 would lose every digit.
        upper = self._law.cdf(low) > 0.5
        tails = self._law.sf(low) - self._law.sf(high), self._law.cdf(high) - self._law.cdf(low)
        with np.errstate(divide="ignore"):
            return np.log(np.where(upper, *tails))

    def _below(self, values: Floats) -> Floats:
        return self._law.cdf(self._scaled(values))

    def _scaled(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, 1e-300)) if self._log else values


def cell_ends(parameter: Parameter) -> tuple[float, float]:
    """The bounds, widened to hold the whole of the first and last cells if there are cells."""
    half = 0.5 * parameter.discrete
    return parameter.low - half, parameter.high + half


def usual_shape(family: str, parameter: Parameter) -> tuple[float, ...]:
    """Numbers with which a family covers a parameter's bounds, for a user to start from."""
    low, high = parameter.low, parameter.high
    if family == "normal":
        return (low + high) / 2, (high - low) / 5
    if family == "lognormal":
        mean, sd = np.log(low * high) / 2, np.log(high / low) / 5
        return float(f"{mean:.4g}"), float(f"{sd:.2g}")
    return (2.0,) * len(FAMILIES[family])
