"""What the checks call things, for each shape of target."""

from collections.abc import Sequence
from dataclasses import replace

from calibration.diagnostics.ridges import listed
from calibration.diagnostics.subject import Subject
from calibration.problem import Problem
from calibration.study.card import Card, Status

Finding = tuple[Status, str, str]  # with its words and its advice

FAR = 3.5  # standard errors; chance takes few of many gaps beyond it
MOST_NAMED = 3
_MOST_LISTED = 5
_CLEAR = 0.01  # a p-value
TWO_GROUPS = (
    "The runs here fall into two groups, as when some die out, and the objective matches their "
    "average, which is like none of them."
)
FOR_TWO_GROUPS = "Start the model so that its runs are of one kind, or use Posterior."
_MORE_DATA = {
    "series": "a longer series",
    "path": "more observations",
    "sample": "a larger sample",
    "numbers": "more numbers, or surer ones",
}


def gap_noun(problem: Problem) -> str:
    """What is matched, in the singular."""
    if problem.objective.fits_path:
        return "observation"
    return "number" if problem.shape == "numbers" else "moment"


def gaps_named(problem: Problem, labels: Sequence[str]) -> str:
    """Name some moments or numbers. Too many are only counted."""
    return (
        listed(labels) if len(labels) <= _MOST_LISTED else counted(len(labels), gap_noun(problem))
    )


def more_data(problem: Problem) -> str:
    """What would narrow an interval."""
    return _MORE_DATA[problem.shape]


def p_value_in_words(chance: float, replicas: int) -> str:
    """A target beyond every replica may be far beyond, so its p-value is only a limit."""
    return f"p {'is at most' if chance <= 1 / (1 + replicas) else '='} {chance:.2g}"


def close_call(chance: float, replicas: int) -> str:
    """For a rejection that chance often makes, advice to go before any other; or else nothing."""
    if chance <= max(_CLEAR, 1 / (1 + replicas)):
        return ""
    rough = ", and so few simulations make p rough: check with more effort" * (replicas < 100)
    return f"This is a close call. A right model is rejected one time in twenty{rough}. "


def counted(count: int, noun: str) -> str:
    """Such as "1 number" or "2 numbers"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def doubting_two_groups(subject: Subject, card: Card) -> Card:
    """Withhold a pass that rests on errors, if the runs are too unlike for errors to describe."""
    if card.status != "pass" or not subject.linear.replicas.in_two_groups:
        return card
    verdict = f"{card.verdict} {TWO_GROUPS}"
    return replace(card, status="caution", verdict=verdict, advice=FOR_TWO_GROUPS)
