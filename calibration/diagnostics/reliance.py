"""How far each estimate rests on each moment: Andrews, Gentzkow and Shapiro's (2017) matrix."""

from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from calibration.diagnostics import words
from calibration.diagnostics.intervals import Sandwich
from calibration.diagnostics.moment_replicas import MomentReplicas
from calibration.diagnostics.plots import reliance_figure
from calibration.diagnostics.subject import Subject
from calibration.study.card import Picture

_MOST_DRAWN = 40


@dataclass(frozen=True, eq=False)
class Reliance:
    """For the m moments, and the d parameters that have a standard error.

    Attributes:
        slopes: (m, d) the change in each estimate for a unit more in each of the target's moments.
        in_errors: the same, in the estimate's standard errors for one of the moment's.
    """

    names: list[str]
    labels: list[str]
    noun: str
    slopes: Floats
    in_errors: Floats

    @classmethod
    def of(cls, subject: Subject) -> "Reliance | None":
        """None for a path, for a single moment, and if no parameter has an error."""
        problem, replicas, sandwich = subject.problem, subject.linear.replicas, Sandwich.of(subject)
        known = ~np.isnan(sandwich.errors)
        if not isinstance(replicas, MomentReplicas) or len(replicas.labels) < 2 or not known.any():
            return None
        on_cube = (sandwich.influence[known] @ replicas.scorer.root_weights).T
        return cls(
            np.array(problem.free)[known].tolist(),
            replicas.labels,
            words.gap_noun(problem),
            on_cube * problem.space.widths(subject.point)[known],
            on_cube * replicas.moment_errors()[:, None] / sandwich.errors[known],
        )

    def picture(self) -> Picture:
        """The matrix, or its rows that matter most."""
        rows = np.sort(np.argsort(-np.abs(self.in_errors).max(axis=1))[:_MOST_DRAWN])
        caption = (
            f"What each estimate rests on. If one {self.noun} of the target were a standard error "
            "higher, the estimate would move by so many of its own. Where you doubt a "
            f"{self.noun}, doubt the estimates that rest on it."
        )
        labels = [self.labels[row] for row in rows]
        return Picture(reliance_figure(self.names, labels, self.in_errors[rows]), caption)

    def facts(self) -> dict[str, dict[str, float]]:
        """`slopes`, by parameter and then by moment."""
        columns = zip(self.names, self.slopes.T.tolist(), strict=True)
        return {name: dict(zip(self.labels, column, strict=True)) for name, column in columns}
