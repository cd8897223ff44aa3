"""Every check, in the order shown. A new one is a file here and a line in `CHECKS`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tqdm import tqdm

from abm_core.errors import known_name
from calibration.diagnostics.fit import check_fit
from calibration.diagnostics.identification import check_identification
from calibration.diagnostics.overall import overall, reconciled
from calibration.diagnostics.precision import check_precision
from calibration.diagnostics.robustness import check_robustness
from calibration.diagnostics.run_emulator import check_emulator
from calibration.diagnostics.sensitivity import check_sensitivity
from calibration.diagnostics.subject import Progress, Subject
from calibration.settings import names_in
from calibration.study.card import Card

CHECKS: dict[str, Callable[[Subject], Progress]] = {
    "fit": check_fit,
    "precision": check_precision,
    "identification": check_identification,
    "sensitivity": check_sensitivity,
    "robustness": check_robustness,
    "emulator": check_emulator,
}


@dataclass(frozen=True)
class Checked:
    """The cards so far, by the names in `CHECKS`, and the share of the work that is done."""

    subject: Subject
    cards: Mapping[str, Card]
    progress: float

    @property
    def overall(self) -> Card:
        """One verdict on all the cards so far."""
        return overall(self.subject, self.cards)

    @property
    def facts(self) -> dict[str, Any]:
        """Every card's figures, and its words under `checks`."""
        problem = self.subject.problem
        found: dict[str, Any] = {
            "point": problem.named(self.subject.point),
            "effort": self.subject.effort_name,
            "overall": _words(self.overall),
            "checks": {},
        }
        for name, card in self.cards.items():
            found |= card.facts
            found["checks"][name] = _words(card)
        return found


def _words(card: Card) -> dict[str, str]:
    return {name: getattr(card, name) for name in ("status", "verdict", "advice")}


def checking(subject: Subject, names: Sequence[str] = tuple(CHECKS)) -> Iterator[Checked]:
    """Run checks, yielding after each small piece of work."""
    made: dict[str, Card] = {}
    cards: dict[str, Card] = {}
    for name in names:
        for stage in CHECKS[name](subject):
            if isinstance(stage, Card):
                made[name] = stage
                cards, stage = reconciled(made), 0.0
            yield Checked(subject, cards, (len(cards) + stage) / len(names))


def check(
    source: object,
    only: str | Sequence[str] | None = None,
    *,
    effort: str | None = None,
    progress: bool = False,
) -> Checked:
    """Check a problem at its values, a calibration at its best point, or a posterior at its mean.

    Args:
        source: a `Problem`, a `Run` or a `Posterior`.
        only: names in `CHECKS`; by default all.
        effort: "quick", "usual" or "thorough". The default is "quick" only for a slow model.
        progress: show a bar on standard error.

    Returns:
        A `Checked`. Its `cards` hold each check's `status` and `verdict` by name, its `overall` one
        verdict on them all, and its `facts` the figures.

    Raises:
        InputError: if a name is unknown, the run has no estimate, its model cannot be loaded, or
            the point is outside the bounds or cannot be simulated.

    Example:
        >>> from fitscape import Problem, check
        >>> checked = check(Problem("ar1"), only="precision", effort="quick")
        >>> checked.cards["precision"].status
        'pass'
        >>> low, high = checked.facts["intervals"]["alpha"]
        >>> low < 0.55 < high
        True
    """
    wanted = [known_name("check", name, CHECKS) for name in names_in("the checks", only or ())]
    names = [name for name in CHECKS if name in (wanted or CHECKS)]
    subject = Subject.of(source, effort)
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(
        desc="Checking", total=100, disable=not progress, leave=False, delay=1, bar_format=layout
    ) as bar:
        for checked in checking(subject, names):
            bar.update(round(100 * checked.progress) - bar.n)
    return checked
