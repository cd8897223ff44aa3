"""What a round of a search for regions records. Each type adds to the one before."""

from dataclasses import dataclass

from abm_core.arrays import Floats
from calibration.study.rounds import Round, stored_as


@dataclass(frozen=True, kw_only=True, eq=False)
class MeasuredRound(Round):
    """The n points that a round chose. It is only this until there is a positive and a negative.

    Attributes:
        points: (n, d) on the unit cube.
        measures: (n, measures) the criterion's; NaN where the simulation failed.
        sobol: whether they are Sobol's, and not the trees' choice.
        failures: for each, why it failed; empty if it worked.
    """

    points: Floats
    measures: Floats = stored_as("values")
    sobol: bool
    failures: list[str]


@dataclass(frozen=True, kw_only=True, eq=False)
class FittedRound(MeasuredRound):
    """Trees were fitted too. `importance` (d,) is each parameter's share of their splits."""

    importance: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class ScoredRound(FittedRound):
    """The learners also labelled every test point, simulated yet or not.

    Attributes:
        test: (t, measures) of the test points that fell due in this round.
        baseline: (b, measures) likewise of the random points; None if there is no baseline.
        trees, logistic: those learners' labels, as `packed` writes them.
        random: those of trees on the random points; None if this round fitted none.
    """

    test: Floats
    baseline: Floats | None = None
    trees: str
    logistic: str
    random: str | None = None

    @property
    def labels(self) -> dict[str, str]:
        """The packed labels of each learner that gave any, by its name."""
        given = {"trees": self.trees, "random": self.random, "logistic": self.logistic}
        return {name: digits for name, digits in given.items() if digits is not None}
