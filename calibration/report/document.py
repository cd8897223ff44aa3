"""What the report says, and its HTML."""

import base64
import json
import math
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from importlib import metadata
from pathlib import Path

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from abm_core import InputError, Model
from abm_core.datasets import DATASETS
from calibration.counterfactuals.change import Change
from calibration.counterfactuals.outcomes import Outcomes
from calibration.counterfactuals.pairs import PairCounts, what_if
from calibration.counterfactuals.result import WhatIf
from calibration.counterfactuals.wording import QUESTION, what_if_card
from calibration.diagnostics.checks import CHECKS, Checked, check
from calibration.diagnostics.subject import Subject
from calibration.objectives.msm import MSM
from calibration.problem import Problem
from calibration.report import tables
from calibration.report.citations import citations
from calibration.report.command import DATA_FILE, command_for, is_built_in, needs_file, target_table
from calibration.report.opening import opening_paragraph, opening_picture
from calibration.report.sweep import ReportSurface
from calibration.runs.exchange import spreadsheet_csv
from calibration.settings import Configurable, as_text
from calibration.study.base import Study
from calibration.study.card import STATUS_WORDS, Card
from calibration.study.point_pictures import point_pictures


@dataclass(frozen=True)
class Report:
    """A result and its checks, as cards by name."""

    problem: Problem
    run: Study | None
    cards: Mapping[str, Card]
    checked: Checked | None
    surface: ReportSurface | None = None

    @classmethod
    def of(
        cls,
        checked: Checked,
        found: WhatIf | None = None,
        place: int | None = None,
        patience: float = math.inf,
        progress: bool = False,
    ) -> "Report":
        """Report on whatever was checked.

        Args:
            found, place: a what-if, and which of its values to word. By default the model's
                usual one is simulated.
            patience: the seconds that this, or sweeping the surface, may take; or it is left out.
            progress: whether to show a bar while the usual what-if is simulated.
        """
        subject = checked.subject
        run, points = subject.run, subject.effort.points
        cards = {"estimate": _values_card(subject)} if run is None else run.cards(points)
        cards |= checked.cards
        try:
            found = found or _usual_what_if(checked, patience, progress)
            cards["what_if"] = what_if_card(found, place)
        except InputError as error:  # the rest of the report is still worth having
            cards["what_if"] = Card("What if", QUESTION, "note", f"Left out. {error}")
        surface = None
        if ReportSurface.least_seconds(subject) <= patience:
            swept = found.change.parameter.name if found else ""
            surface = ReportSurface.of(subject, swept, patience)
        drawable = surface is not None and not np.isnan(surface.values).all()
        return cls(subject.problem, run, cards, checked, surface if drawable else None)

    @property
    def tables(self) -> dict[str, str]:
        """Each table's LaTeX and CSV, by file name."""
        files = {}
        for name, card in self.cards.items():
            if card.table is not None:
                files[f"{name}.tex"] = tables.latex(tables.filled(card.table))
                files[f"{name}.csv"] = spreadsheet_csv(card.table, index=False)
        return files

    def html(self) -> str:
        """The whole page, with Plotly, the tables and any data of the user's inside it."""
        problem, run, files = self.problem, self.run, self.tables
        if needs_file(problem):
            files[DATA_FILE] = spreadsheet_csv(target_table(problem), index=False)
        cards, opening = dict(self.cards), self.checked and opening_picture(self.checked)
        if opening and "estimate" in cards:  # which would show it again
            rest = [each for each in cards["estimate"].pictures if each.caption != opening.caption]
            cards["estimate"] = replace(cards["estimate"], pictures=tuple(rest))
        if "what_if" in cards:  # a reader wants it before the checks
            first, *_ = cards
            cards = {first: cards[first], "what_if": cards["what_if"]} | cards
        pictures = [opening] if opening else []
        pictures += [picture for card in cards.values() for picture in card.pictures]
        figures = [json.loads(picture.figure.to_json()) for picture in pictures]
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        environment.filters |= {"cell": tables.cell, "numeric": tables.numeric_columns}
        environment.filters["filled"] = tables.filled
        template, script = (
            Path(__file__).with_name(name).read_text(encoding="utf-8")
            for name in ("report.html", "report.js")
        )
        target = "simulated data" if problem.data is None else problem.data.title
        checks = self.checked.cards if self.checked else {}
        return environment.from_string(template).render(
            title=(run and run.name) or f"{problem.model.title} on {target}",
            made=f"Fitscape {metadata.version('fitscape')}, {date.today():%Y-%m-%d}",
            run_id=run and run.id,
            effort=self.checked and self.checked.subject.effort_name,
            statement=_statement(problem, run),
            overall=self.checked and self.checked.overall,
            opening=opening,
            paragraph=self.checked and opening_paragraph(self.checked, cards),
            cards=cards,
            surface=self.surface,
            sweep=self.surface and self.surface.to_plain(),
            script=script,
            what_if_flags=_what_if_flags(problem.model, cards.get("what_if")),
            checks=list(checks),
            unchecked=[name for name in CHECKS if checks and name not in checks],
            status_words=STATUS_WORDS,
            files={name: base64.b64encode(text.encode()).decode() for name, text in files.items()},
            data_file=DATA_FILE,
            citations=citations(problem, run, checks),
            command=command_for(problem, run),
            figures=figures,
            plotly=get_plotlyjs(),
        )


def write_report(
    source: object,
    *,
    effort: str | None = None,
    progress: bool = False,
    change: str | None = None,
    values: object = None,
    outcomes: str | Sequence[str] | None = None,
    only: str | Sequence[str] | None = None,
) -> Report:
    """Check a problem or a run, and write it up. No file is written.

    Args:
        source: a `Problem`, or a run of any kind. A run with no estimate is reported unchecked.
        effort, progress, only: as for `check`. The report names the checks that were left out.
        change, values, outcomes: of its what-if, as for `what_if`.

    Returns:
        A `Report`. Its `html()` is one page that works offline, and its `tables` are LaTeX and
        CSV by file name.

    Raises:
        InputError: as `check` does, and as `what_if` does if one was asked for.

    Example:
        >>> from fitscape import Problem, write_report
        >>> report = write_report(Problem("ar1", length=200), effort="quick")
        >>> "precision.tex" in report.tables
        True
        >>> "AR(1) on simulated data" in report.html()
        True
    """
    asked = any(each is not None for each in (change, values, outcomes))
    if isinstance(source, Study) and not source.has_estimate and not asked:
        return Report(source.problem, source, source.cards(), None)
    if not asked:
        return Report.of(check(source, only, effort=effort, progress=progress), progress=progress)
    subject = Subject.of(source, effort)
    # Mistakes are found before the checks, which take long.
    Change.of(subject.problem, subject.point, change, values)
    Outcomes(subject.problem, outcomes)
    checked = check(source, only, effort=effort, progress=progress)
    return Report.of(
        checked, what_if(checked, change, values, outcomes=outcomes, progress=progress)
    )


def _usual_what_if(checked: Checked, patience: float, progress: bool) -> WhatIf:
    subject, problem = checked.subject, checked.subject.problem
    if subject.run is not None and "precision" not in checked.cards:
        raise InputError("It needs the intervals, and Precision was not checked.")
    pairs = PairCounts.of(subject).seconds(problem, Change.of(problem, subject.point))
    if 2 * pairs > patience:  # exploring the confidence region takes about as long again
        raise InputError("It takes a while: make it on What if, and download the report there.")
    return what_if(checked, progress=progress)


def _what_if_flags(model: Model, card: Card | None) -> str:
    if card is None or not (facts := card.facts):
        return ""
    change, values = facts["parameter"], facts["values"]
    if len(values) == 1 or not model.parameter(change).choices:  # a choice may hold a comma
        change += f"={','.join(map(as_text, values))}"
    return shlex.join([f"--change={change}", f"--outcomes={','.join(facts['outcomes'])}"])


def _values_card(subject: Subject) -> Card:
    pictures = point_pictures(subject.problem, subject.point, subject.noun)
    verdict = "These values were given, not estimated."
    return Card("The values", "", "note", verdict, "", tuple(pictures))


def _statement(problem: Problem, run: Study | None) -> dict[str, str]:
    """The problem, as a line for each of its parts."""
    model, data, summary = problem.model, problem.data, problem.summary()
    stated = dict(summary.lines)
    if data is not None and is_built_in(data):
        stated["Target"] += f" {DATASETS[data.name].summary}"
    if problem.noise == "shared":
        stated["Target"] += " Shared noise makes a perfect fit possible, and flatters every method."
    held = [
        f"{each.name} = {each.text(each.number(problem.fixed[each.name]), 6)}"
        for each in model.parameters
        if each.name not in problem.free
    ]
    lines = {
        "Model": f"{model.title}. {model.summary} {problem.caveat} {stated.pop('Model', '')}",
        **stated,
        **({"Warnings": " ".join(summary.warnings)} if summary.warnings else {}),
        **({"Held fixed": ", ".join(held)} if held else {}),
        "Objective": _described(problem.objective, _idle(problem)),
        "Simulations": (
            f"{problem.repetitions} run(s) of length {problem.length:,} at each point, after "
            f"{problem.burn_in:,} dropped; seed {problem.seed}."
        ),
    }
    return lines | ({"Method": _described(run.method)} if run else {})


def _idle(problem: Problem) -> set[str]:
    """The objective's settings that have no bearing on this problem, and were left alone."""
    if not isinstance(objective := problem.objective, MSM):
        return set()
    idle = MSM.idle_settings(objective.settings, problem.shape)
    return (idle | ({"aggregate"} if problem.noise != "shared" else set())) - set(objective.changes)


def _described(choice: Configurable, idle: Collection[str] = ()) -> str:
    told = {name: value for name, value in choice.settings.items() if name not in idle}
    settings = "; ".join(f"{name} = {as_text(value)}" for name, value in told.items())
    return f"{choice.title}. {choice.summary}" + (
        f" Settings: {settings.replace(',', ', ')}." if settings else ""
    )
