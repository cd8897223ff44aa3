"""The checks taken together: cards that allow for each other, and one verdict."""

import math
from collections.abc import Mapping
from dataclasses import replace

from calibration.diagnostics.ridges import listed, listed_briefly
from calibration.diagnostics.subject import Subject
from calibration.study.card import Card, Status

JUDGING = ("fit", "identification", "robustness", "precision")  # the gravest fault first
_FAULTS = {
    "fit": "the model does not match the target there",
    "identification": "the data cannot tell some of the parameters apart",
    "robustness": "a fresh search does not recover known values",
    "precision": "the data do not narrow the bounds",
}
_DOUBTS = {
    "fit": "the model matches the target only in part",
    "identification": "the data barely tell some settings apart",
    "robustness": "another search could end elsewhere",
    "precision": "some intervals are wide or in doubt",
}


def reconciled(cards: Mapping[str, Card]) -> dict[str, Card]:
    """Reword any card that would say the opposite of another."""
    cards = dict(cards)

    def status(name: str) -> Status | None:
        return cards[name].status if name in cards else None

    def amend(name: str, remark: str, advice: str, lowered: Status | None = None) -> None:
        card = cards[name]
        verdict = f"{card.verdict} {remark}".strip()
        cards[name] = replace(card, status=lowered or card.status, verdict=verdict, advice=advice)

    faulty = [cards[name].title for name in JUDGING if status(name) == "fail"]
    if status("precision") == "pass" and faulty:
        amend("precision", f"But see {listed(faulty)}.", "Mend that first.", "caution")
    doubtful = [cards[name].title for name in JUDGING if status(name) in ("fail", "caution")]
    if status("robustness") == "pass" and doubtful:
        amend("robustness", "", f"The same answer again need not be right: see {listed(doubtful)}.")
    if "sensitivity" in cards and "precision" in cards:
        pinned = cards["precision"].facts["pinned_down"]
        slight = cards["sensitivity"].facts.get("slight_influence", ())
        if both := [name for name in slight if name in pinned]:
            remark = f"Yet near the best fit the data do pin down {listed_briefly(both, ())}."
            amend("sensitivity", remark, "Fix only what Precision leaves wide too.")
    return cards


def overall(subject: Subject, cards: Mapping[str, Card]) -> Card:
    """One verdict. It passes only if all that judge the result were made, and pass."""
    judging = {name: cards[name] for name in JUDGING if name in cards}
    failing = [name for name, card in judging.items() if card.status == "fail"]
    doubting = [name for name, card in judging.items() if card.status == "caution"]
    warnings = subject.run.warnings if subject.run else []
    missing = [name.title() for name in JUDGING if name not in cards]
    status: Status
    if failing or doubting:
        status, lead = ("fail", "Do not rely on") if failing else ("caution", "Take care with")
        # A misfit comes first even as a doubt, since it can cause the other faults.
        named = ["fit"] * (bool(failing) and "fit" in doubting) + (failing or doubting)
        reasons = [(_FAULTS if name in failing else _DOUBTS)[name] for name in named]
        verdict = f"{lead} {subject.noun}: {'; '.join(reasons)}."
        if missing and not failing:  # those might fail
            verdict += f" Not checked: {listed(missing)}."
        worst = judging[named[0]]
        advice = f"See {worst.title}. {worst.advice}"
    elif missing:
        status = "note"
        verdict = f"Nothing checked speaks against {subject.noun}. Not checked: {listed(missing)}."
        advice = "This is not a pass: make the other checks."
    elif judging["fit"].status != "pass":
        status, advice = "note", judging["fit"].advice
        tested = math.isfinite(judging["fit"].facts.get("j_test", {}).get("p_value", math.nan))
        verdict = (
            f"Nothing speaks against {subject.noun}, and the data pin down each parameter. "
            + (
                "But the test of the fit is a lenient one: see Fit."
                if tested
                else "But whether the model matches the target could not be tested."
            )
        )
    else:
        status, advice = "pass", "Report it with its intervals. They hold if the model is right."
        verdict = (
            f"The checks support {subject.noun}: the model matches the target, the data pin down "
            "each parameter, and a fresh search agrees."
        )
    if warnings:
        status = status if failing else "caution"
        verdict += f" The run itself warns: {warnings[0]}"
        advice = advice if failing or doubting else "Heed the run's warnings first."
    if "emulator" in cards and cards["emulator"].status == "fail":
        advice += " The emulator's failure spoils its maps, and has no part in this verdict."
    return Card("Overall", "Can I trust this?", status, verdict, advice)
