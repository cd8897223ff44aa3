"""Draws from a posterior, what they say, and whether to believe them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from abm_core.arrays import Flags, Floats
from abm_core.lazy import load
from abm_core.parameters import Value
from calibration.problem.space import Space

MOST_R_HAT = 1.05
FEWEST_EFFECTIVE = 100
LEAST_COVERAGE = 0.9  # of an interval that may be called 95%


@dataclass(frozen=True, eq=False)
class Draws:
    """Points of shape (n, d) in natural units, with weights that add up to 1.

    Attributes:
        chains: (chains, steps, d) the same draws in order, if chains made them.
        doubts: the method's own reasons not to trust them, as sentences.
        facts: other results, for `--json`.
        space: the parameters, once known. A choice is its index in `points`, and has
            `probabilities` in place of a mean, a deviation and an interval, which are NaN.
        caveat: if the intervals are not 95% intervals, a sentence from `not_95` that says so.
    """

    points: Floats
    weights: Floats
    chains: Floats | None = None
    doubts: tuple[str, ...] = ()
    facts: dict[str, object] = field(default_factory=dict)
    space: Space | None = None
    caveat: str = ""

    @classmethod
    def of_chains(cls, chains: Floats, doubts: tuple[str, ...] = (), caveat: str = "") -> "Draws":
        """Pool chains from which the burn-in has been dropped."""
        points = chains.reshape(-1, chains.shape[-1])
        return cls(points, np.full(len(points), 1 / len(points)), chains, doubts, caveat=caveat)

    def over(self, space: Space) -> "Draws":
        """Return them as draws of these parameters."""
        if self.space == space:
            return self
        chains = None if self.chains is None else space.rounded(self.chains)
        return replace(self, points=space.rounded(self.points), chains=chains, space=space)

    @property
    def mean(self) -> Floats:
        """(d,) the posterior mean."""
        return np.where(self._kinds("unordered"), np.nan, self.weights @ self.points)

    @property
    def sd(self) -> Floats:
        """(d,) the posterior standard deviation."""
        return np.sqrt(self.weights @ np.square(self.points - self.mean))

    @property
    def interval(self) -> Floats:
        """(d, 2) the central 95% interval. Its ends are draws."""
        weighted = {"weights": self.weights, "method": "inverted_cdf", "axis": 0}
        ends = np.quantile(self.points, [0.025, 0.975], **weighted)  # type: ignore[call-overload]
        return np.where(self._kinds("unordered"), np.nan, ends).T

    @property
    def probabilities(self) -> dict[str, dict[Value, float]]:
        """For each choice by name, the probability of each of its values."""
        parameters = () if self.space is None else self.space.parameters
        return {
            each.name: {
                value: float(self.weights[self.points[:, column] == index].sum())
                for index, value in enumerate(each.choices)
            }
            for column, each in enumerate(parameters)
            if each.choices
        }

    @cached_property
    def r_hat(self) -> Floats:
        """(d,) ArviZ's rank-normalised split R-hat: near 1 if the chains agree. NaN without any."""
        return np.where(self._settled, np.nan, self._arviz("rhat"))

    @cached_property
    def effective_size(self) -> Floats:
        """(d,) how many independent draws these are worth: ArviZ's bulk figure, or else Kish's."""
        if self.chains is None:
            return np.full(self.points.shape[1], 1 / np.square(self.weights).sum())
        moved = np.ptp(self.chains, axis=1).max(axis=0) > 0
        sizes = np.where(moved, np.nan_to_num(self._arviz("ess"), nan=1), 1)
        return np.where(self._settled, len(self.points), sizes)

    @property
    def warnings(self) -> list[str]:
        """Every reason not to trust the draws, in plain words."""
        found = list(self.doubts)
        if (self.r_hat > MOST_R_HAT).any():
            found.append(
                f"The chains disagree (R-hat {min(np.nanmax(self.r_hat), 99):.2f}, above "
                f"{MOST_R_HAT}), so these draws cannot be trusted: raise the budget, or free "
                "fewer parameters."
            )
        elif (fewest := round(self.effective_size.min())) < FEWEST_EFFECTIVE:
            found.append(
                f"These draws are worth only {fewest} independent ones, too few to trust an "
                f"interval (aim for {FEWEST_EFFECTIVE}): raise the budget."
            )
        return [*found, self.caveat] if self.caveat else found

    def resampled(self, count: int, rng: np.random.Generator) -> Floats:
        """Return points of equal weight."""
        return self.points[rng.choice(len(self.points), count, p=self.weights)]

    @property
    def _settled(self) -> Flags:
        """(d,) discrete parameters on one value throughout, which is an answer and no fault."""
        visited = self.points if self.chains is None else np.concatenate(list(self.chains))
        return self._kinds("discrete") & (np.ptp(visited, axis=0) == 0)

    def _kinds(self, kind: str) -> Flags:
        if self.space is None:
            return np.zeros(self.points.shape[1], dtype=bool)
        return getattr(self.space, kind)

    def _arviz(self, statistic: str) -> Floats:
        if self.chains is None or self.chains.shape[1] < 4:
            return np.full(self.points.shape[1], np.nan)
        measure = getattr(load("arviz_stats.base").array_stats, statistic)
        with np.errstate(all="ignore"):
            return np.asarray(measure(np.moveaxis(self.chains, -1, 0)), dtype=float)


def not_95(reason: str, remedy: str) -> str:
    """Word a `Draws.caveat`."""
    return f"These intervals are not 95% intervals: {reason}. {remedy}."


def coverage_caveat(names: Sequence[str], coverage: Floats | None, remedy: str) -> str:
    """The caveat, if any, of a method that counted its own coverage (d,), or had too few trials."""
    if coverage is None:
        return not_95("too few simulations were held out to confirm their coverage", remedy)
    if (least := coverage.min()) >= LEAST_COVERAGE:
        return ""
    held = f"that of {names[int(coverage.argmin())]} held the truth {math.floor(100 * least)}%"
    return not_95(f"on held-out simulations {held} of the time", remedy)


def summary_table(names: Sequence[str], draws: Draws | None) -> pd.DataFrame:
    """A row a parameter. With no draws it is all NaN. Only a choice has `probabilities`."""
    columns = ["mean", "sd", "low", "high", "r_hat", "effective_size"]
    values = np.full((len(names), len(columns)), np.nan)
    if draws is not None:
        parts = (draws.mean, draws.sd, draws.interval, draws.r_hat, draws.effective_size)
        values = np.column_stack(parts)
    table = pd.DataFrame(values, pd.Index(names, name="parameter"), columns)
    if draws is not None and (chances := draws.probabilities):
        table["probabilities"] = [chances.get(name) for name in names]
    return table
