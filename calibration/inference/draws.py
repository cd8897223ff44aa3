"""Draws from a posterior, what they say, and whether to believe them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from abm_core.arrays import Floats
from abm_core.lazy import load

MOST_R_HAT = 1.05
FEWEST_EFFECTIVE = 100


@dataclass(frozen=True, eq=False)
class Draws:
    """Points of shape (n, d) in natural units, with weights that add up to 1.

    Attributes:
        chains: (chains, steps, d) the same draws in order, if chains made them.
        doubts: the method's own reasons not to trust them, as sentences.
        facts: other results, for `--json`.
    """

    points: Floats
    weights: Floats
    chains: Floats | None = None
    doubts: tuple[str, ...] = ()
    facts: dict[str, object] = field(default_factory=dict)

    @classmethod
    def of_chains(cls, chains: Floats, doubts: tuple[str, ...] = ()) -> "Draws":
        """Pool chains from which the burn-in has been dropped."""
        points = chains.reshape(-1, chains.shape[-1])
        return cls(points, np.full(len(points), 1 / len(points)), chains, doubts)

    @property
    def mean(self) -> Floats:
        """(d,) the posterior mean."""
        return self.weights @ self.points

    @property
    def sd(self) -> Floats:
        """(d,) the posterior standard deviation."""
        return np.sqrt(self.weights @ np.square(self.points - self.mean))

    @property
    def interval(self) -> Floats:
        """(d, 2) the central 95% interval."""
        weighted = {"weights": self.weights, "method": "inverted_cdf", "axis": 0}
        return np.quantile(self.points, [0.025, 0.975], **weighted).T  # type: ignore[call-overload]

    @cached_property
    def r_hat(self) -> Floats:
        """(d,) ArviZ's rank-normalised split R-hat: near 1 if the chains agree. NaN without any."""
        return self._arviz("rhat")

    @cached_property
    def effective_size(self) -> Floats:
        """(d,) how many independent draws these are worth: ArviZ's bulk figure, or else Kish's."""
        if self.chains is None:
            return np.full(self.points.shape[1], 1 / np.square(self.weights).sum())
        moved = np.ptp(self.chains, axis=1).max(axis=0) > 0
        return np.where(moved, np.nan_to_num(self._arviz("ess"), nan=1), 1)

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
        return found

    def resampled(self, count: int, rng: np.random.Generator) -> Floats:
        """Return points of equal weight."""
        return self.points[rng.choice(len(self.points), count, p=self.weights)]

    def _arviz(self, statistic: str) -> Floats:
        if self.chains is None or self.chains.shape[1] < 4:
            return np.full(self.points.shape[1], np.nan)
        measure = getattr(load("arviz_stats.base").array_stats, statistic)
        with np.errstate(all="ignore"):
            return np.asarray(measure(np.moveaxis(self.chains, -1, 0)), dtype=float)


def summary_table(names: Sequence[str], draws: Draws | None) -> pd.DataFrame:
    """A row a parameter. With no draws it is all NaN."""
    columns = ["mean", "sd", "low", "high", "r_hat", "effective_size"]
    values = np.full((len(names), len(columns)), np.nan)
    if draws is not None:
        parts = (draws.mean, draws.sd, draws.interval, draws.r_hat, draws.effective_size)
        values = np.column_stack(parts)
    return pd.DataFrame(values, pd.Index(names, name="parameter"), columns)
