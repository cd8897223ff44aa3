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
        last_setting: whether it leaves no feasible setting untried, and so ends the run.
    """

    number: int
    proposal: Proposal
    value: float
    repetitions: Floats
    residuals: Floats | None
    failure: str
    seconds: float
    last_setting: bool = False

    def to_row(self) -> Row:
        """Describe it as JSON data, with null for NaN."""
        rare = {"moved": self.proposal.moved, "done": self.last_setting}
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
            **{name: True for name, flag in rare.items() if flag},
        }

    @classmethod
    def from_row(cls, row: Row) -> "Step":
        """Read what `to_row` wrote."""
        point = np.array(row["point"], dtype=float)
        how = bool(row["initial"]), int(row["pending"]), bool(row.get("moved"))
        return cls(
            row["number"],
            Proposal(point, dict(row["memory"]), *how),
            float(np.array(row["value"], dtype=float)),
            np.array(row["repetitions"], dtype=float),
            None if row["residuals"] is None else np.array(row["residuals"], dtype=float),
            row["failure"],
            float(row["seconds"]),
            bool(row.get("done")),
        )


def _listed(values: Any) -> Any:
    return np.where(np.isnan(values), np.array(None), values).tolist()
