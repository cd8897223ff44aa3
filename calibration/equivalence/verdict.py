"""Are two models the same?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tqdm import tqdm

from abm_core.parameters import Value
from calibration.equivalence import cards
from calibration.equivalence.trial import (
    USUAL_MARGIN,
    USUAL_POINTS,
    USUAL_RUNS,
    EquivalencePlan,
    PairedRuns,
    checked_margin,
)
from calibration.study.card import Card, Status

_BEYOND_DOUBT = 0.005  # a p-value that equal models hardly ever give


@dataclass(frozen=True)
class Equivalence:
    """The `cards` by kind: "mean", "monotone", "distribution", "steps" and "complexity"."""

    plan: EquivalencePlan
    cards: Mapping[str, Card]

    @classmethod
    def of(cls, plan: EquivalencePlan, runs: PairedRuns, margin: float) -> "Equivalence":
        """Judge what was simulated."""
        made = {
            "mean": cards.mean_card(plan, runs, margin),
            "monotone": cards.monotone_card(plan, runs, margin),
            "distribution": cards.distribution_card(plan, runs),
            "steps": cards.step_card(plan, runs),
            "complexity": cards.complexity_card(plan, runs),
        }
        return cls(plan, made)

    @property
    def outcomes(self) -> dict[str, str]:
        """By kind: "equivalent", "different", "undecided", "no difference found", "not tested"."""
        return {n: card.facts["outcome"] for n, card in self.cards.items() if n != "complexity"}

    @property
    def overall(self) -> Card:
        """One verdict on them all."""
        outcomes = self.outcomes
        found = [self.cards[n] for n in ("distribution", "steps") if outcomes[n] == "different"]
        how = " and ".join(card.title.lower() for card in found)
        status: Status = "fail"
        if outcomes["mean"] == "different":
            rescaled = outcomes["monotone"] == "equivalent"
            verdict = "The models differ." + " One's moments rescale the other's." * rescaled
        elif any(card.facts["p_value"] < _BEYOND_DOUBT for card in found):
            near = ", though their moments' means are within the margin"
            verdict = f"The models differ {how}{near * (outcomes['mean'] == 'equivalent')}."
        elif found:
            status = "caution"
            verdict = (
                f"The models may differ {how}. Up to one in ten pairs of equal models show as "
                "much, so try another seed."
            )
        elif outcomes["mean"] == "equivalent":
            status = "pass"
            verdict = (
                "The models are the same in mean, to within the margin, at the points and in the "
                "moments tried. No other difference was found."
            )
        else:
            status, verdict = "caution", "It is undecided whether the models are the same."
        plan = self.plan
        size = f"Each ran {plan.runs:,} times at each of {len(plan.points)} point(s)."
        words = f"{plan.pairing.in_words()} {size}"
        return Card("Overall", "Are the two models the same?", status, verdict, words)

    @property
    def facts(self) -> dict[str, Any]:
        """What `--json` prints."""
        overall = self.overall
        return {
            "overall": {"status": overall.status, "verdict": overall.verdict},
            "simulations": self.plan.simulations,
            **{name: card.facts | {"verdict": card.verdict} for name, card in self.cards.items()},
        }


def check_equivalence(
    first: Any,
    second: Any = None,
    *,
    changes: Mapping[str, Value] | None = None,
    mapping: Mapping[str, str] | None = None,
    moments: str | Sequence[str] | None = None,
    points: int = USUAL_POINTS,
    runs: int = USUAL_RUNS,
    margin: float = USUAL_MARGIN,
    progress: bool = False,
) -> Equivalence:
    """Test whether a port or a simplification has changed a model, and find where.

    Args:
        first: a model, or a `Problem`, which says what is free, the bounds, the held values, the
            outputs, the length and the seed.
        second: a model; by default the first again. It takes the first's values by name.
        changes: values of the second that differ from the first's. Those parameters do not vary.
        mapping: the second's name for any parameter or output that it calls otherwise.
        moments: those to compare; by default the problem's, with the mean.
        points: spread over the overlap of the two boxes.
        runs: of each model at each point, under unrelated seeds.
        margin: the gap between means that matters, in standard deviations of one run.
        progress: show a bar on standard error.

    Returns:
        An `Equivalence`, with `outcomes` and `cards` by kind, and one `overall` card.

    Raises:
        InputError: if a name is unknown, a value is out of range, bounds do not overlap, outputs
            cannot be matched, or every simulation fails.

    Example:
        >>> from fitscape import Problem, check_equivalence
        >>> problem = Problem("ar1", length=100)
        >>> check_equivalence(problem, points=8).outcomes["mean"]
        'equivalent'
        >>> check_equivalence(problem, changes={"alpha": 0.8}).overall.verdict
        'The models differ.'
    """
    margin = checked_margin(margin)
    plan = EquivalencePlan.of(first, second, changes, mapping, moments, points, runs)
    with tqdm(total=plan.simulations, disable=not progress, leave=False, delay=1) as bar:
        for stage in plan.advance():
            if isinstance(stage, float):
                bar.update(round(stage * bar.total) - bar.n)
    assert isinstance(stage, PairedRuns)
    return Equivalence.of(plan, stage, margin)
