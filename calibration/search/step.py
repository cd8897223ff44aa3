"""One evaluation of a calibration, as a record and as a stored row."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from abm_core.arrays import Floats
from calibration.search.base import Proposal
from calibration.study.rounds import Row


@dataclass(frozen=True)
class Step:
    """One evaluation: the round of a calibration.

    Attributes:
        number: its place in the run, from 1.
        proposal: the point, on the unit cube, and why it was chosen.
        value: the fitness; NaN if the simulation failed.
        repetitions: (r,) the fitness of each repetition.
        residuals: (groups, m) as in `Evaluation`, or None.
        failure: the reason that it failed, or empty.
        seconds: the time taken to choose and simulate it.
    """

    number: int
    proposal: Proposal
    value: float
    repetitions: Floats
    residuals: Floats | None
    failure: str
    seconds: float

    def to_row(self) -> Row:
        """Describe it as JSON data, with null for NaN."""
        return {
            "number": self.number,
            "point": self.proposal.point.tolist(),
            "memory": self.proposal.memory,
            "initial": self.proposal.initial,
            "pending": self.proposal.pending,
            "value": _listed(self.value),
            "repetitions": _listed(self.repetitions),
            "residuals": None if self.residuals is None else _listed(self.residuals),
            "failure": self.failure,
            "seconds": self.seconds,
        }

    @classmethod
    def from_row(cls, row: Row) -> "Step":
        """Read what `to_row` wrote."""
        point = np.array(row["point"], dtype=float)
        return cls(
            row["number"],
            Proposal(point, dict(row["memory"]), bool(row["initial"]), int(row["pending"])),
            float(np.array(row["value"], dtype=float)),
            np.array(row["repetitions"], dtype=float),
            None if row["residuals"] is None else np.array(row["residuals"], dtype=float),
            row["failure"],
            float(row["seconds"]),
        )


def _listed(values: Any) -> Any:
    return np.where(np.isnan(values), np.array(None), values).tolist()
