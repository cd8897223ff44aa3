"""What the rounds of a search for regions add up to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm_core.arrays import Flags, Floats
from calibration.regions.criteria import Criterion
from calibration.regions.rounds import FittedRound, MeasuredRound, ScoredRound
from calibration.study.rounds import of_type

LEARNERS = {
    "trees": "Trees on chosen points",
    "random": "Trees on random points",
    "logistic": "Logistic regression",
}


class Scores(NamedTuple):
    """Each is NaN where it would divide by 0."""

    precision: float
    recall: float
    f1: float


def scores_of(predicted: Flags, true: Flags) -> Scores:
    """Score predictions against simulated labels."""
    hits, claimed, real = int((predicted & true).sum()), int(predicted.sum()), int(true.sum())
    ratios = (hits, claimed), (hits, real), (2 * hits, claimed + real)
    return Scores(*(above / below if below else np.nan for above, below in ratios))


@dataclass(frozen=True)
class RegionEvidence:
    """A study's rounds at one moment. Another thread's further rounds do not change it."""

    criterion: Criterion
    dimension: int
    rounds: Sequence[MeasuredRound]

    @cached_property
    def points(self) -> Floats:
        """(n, d) the chosen points, on the unit cube."""
        return np.vstack([np.empty((0, self.dimension)), *(r.points for r in self.rounds)])

    def values(self, sample: str = "learning") -> Floats:
        """(n, measures) of the chosen points, or of the "test" or "baseline" ones."""
        scored = of_type(self.rounds, ScoredRound)
        if sample == "test":
            parts = [each.test for each in scored]
        elif sample == "baseline":
            parts = [each.baseline for each in scored if each.baseline is not None]
        else:
            parts = [each.measures for each in self.rounds]
        return np.vstack([np.empty((0, len(self.criterion.measures))), *parts])

    @cached_property
    def first(self) -> Floats:
        """The measures of the first round in which any simulation worked."""
        worked = (r.measures[~np.isnan(r.measures).any(axis=1)] for r in self.rounds)
        return next((values for values in worked if len(values)), self.values()[:0])

    def margins(self, sample: str = "learning") -> Floats:
        """(n,) the criterion's margins on a sample, as in `values`."""
        return self.criterion.margins(self.values(sample), self.first)

    @property
    def spread(self) -> int:
        """How many of the first points are Sobol's, and not the trees' choice."""
        return sum(len(each.points) for each in self.rounds if each.sobol)

    @property
    def failures(self) -> list[str]:
        """For each chosen point, why it failed; empty if it worked."""
        return [str(reason) for each in self.rounds for reason in each.failures]

    @property
    def commonest_failure(self) -> str:
        """The reason given most often; empty if nothing failed."""
        counted = Counter(filter(None, self.failures)).most_common(1)
        return counted[0][0].rstrip(".") if counted else ""

    @property
    def simulations(self) -> dict[str, int]:
        """The points simulated, by what they were for."""
        others = {sample: len(self.values(sample)) for sample in ("test", "baseline")}
        return {"learning": len(self.points), **others}

    @property
    def importance(self) -> Floats:
        """(d,) each parameter's share of the latest trees' splits; NaN before there are any."""
        if self.rounds and isinstance(last := self.rounds[-1], FittedRound):
            return last.importance
        return np.full(self.dimension, np.nan)

    @cached_property
    def truth(self) -> Flags:
        """Whether each test point so far meets the criterion."""
        return self.margins("test") >= 0

    @cached_property
    def curves(self) -> pd.DataFrame:
        """A row for each learner and round, scored on all the test points so far."""
        rows = [
            (name, each.spent, *scores_of(unpacked(digits, len(self.truth)), self.truth))
            for each in of_type(self.rounds, ScoredRound)
            for name, digits in each.labels.items()
            if len(self.truth)
        ]
        return pd.DataFrame(rows, columns=["learner", "simulations", *Scores._fields])

    def scores(self, learner: str = "trees") -> Scores:
        """A learner's latest scores."""
        rows = self.curves[self.curves["learner"] == learner]
        latest = rows[list(Scores._fields)].iloc[-1] if len(rows) else [np.nan] * 3
        return Scores(*map(float, latest))


def packed(flags: Flags) -> str:
    """Write labels as hexadecimal digits."""
    return np.packbits(flags).tobytes().hex()


def unpacked(digits: str, count: int) -> Flags:
    """Read the first labels that `packed` wrote."""
    return np.unpackbits(np.frombuffer(bytes.fromhex(digits), np.uint8))[:count].astype(bool)
