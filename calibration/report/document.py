"""What the report says, and its HTML."""

import base64
import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from importlib import metadata
from pathlib import Path

import jinja2
from plotly.offline import get_plotlyjs

from abm_core.datasets import DATASETS
from calibration.diagnostics.checks import Checked, check
from calibration.diagnostics.subject import Subject
from calibration.problem import Problem
from calibration.report import tables
from calibration.report.citations import citations
from calibration.report.command import DATA_FILE, command_for, is_built_in, needs_file, target_table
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

    @classmethod
    def of(cls, checked: Checked) -> "Report":
        """Report on whatever was checked."""
        subject = checked.subject
        run, points = subject.run, subject.effort.points
        cards = {"estimate": _values_card(subject)} if run is None else run.cards(points)
        return cls(subject.problem, subject.run, {**cards, **checked.cards}, checked)

    @property
    def tables(self) -> dict[str, str]:
        """Each table's LaTeX and CSV, by file name."""
        files = {}
        for name, card in self.cards.items():
            if card.table is not None:
                files[f"{name}.tex"] = tables.latex(card.table)
                files[f"{name}.csv"] = spreadsheet_csv(card.table, index=False)
        return files

    def html(self) -> str:
        """The whole page, with Plotly, the tables and any data of the user's inside it."""
        problem, run, files = self.problem, self.run, self.tables
        if needs_file(problem):
            files[DATA_FILE] = spreadsheet_csv(target_table(problem), index=False)
        pictures = [picture for card in self.cards.values() for picture in card.pictures]
        figures = [json.loads(picture.figure.to_json()) for picture in pictures]
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        environment.filters |= {"cell": tables.cell, "numeric": tables.numeric_columns}
        template = (Path(__file__).parent / "report.html").read_text(encoding="utf-8")
        target = "simulated data" if problem.data is None else problem.data.title
        checks = self.checked.cards if self.checked else {}
        return environment.from_string(template).render(
            title=(run and run.name) or f"{problem.model.title} on {target}",
            made=f"Fitscape {metadata.version('fitscape')}, {date.today():%Y-%m-%d}",
            run_id=run and run.id,
            effort=self.checked and self.checked.subject.effort_name,
            statement=_statement(problem, run),
            overall=self.checked and self.checked.overall,
            cards=self.cards,
            checks=list(checks),
            status_words=STATUS_WORDS,
            files={name: base64.b64encode(text.encode()).decode() for name, text in files.items()},
            data_file=DATA_FILE,
            citations=citations(problem, run, checks),
            command=command_for(problem, run),
            figures=figures,
            plotly=get_plotlyjs(),
        )


def write_report(source: object, *, effort: str | None = None, progress: bool = False) -> Report:
    """Check a problem or a run, and write it up. No file is written.

    Args:
        source: a `Problem`, or a run of any kind. A run with no estimate is reported unchecked.
        effort, progress: as for `check`.

    Returns:
        A `Report`. Its `html()` is one page that works offline, and its `tables` are LaTeX and
        CSV by file name.

    Raises:
        InputError: as `check` does.

    Example:
        >>> from fitscape import Problem, write_report
        >>> report = write_report(Problem("ar1", length=200), effort="quick")
        >>> "precision.tex" in report.tables
        True
        >>> "AR(1) on simulated data" in report.html()
        True
    """
    if isinstance(source, Study) and not source.has_estimate:
        return Report(source.problem, source, source.cards(), None)
    return Report.of(check(source, effort=effort, progress=progress))


def _values_card(subject: Subject) -> Card:
    pictures = point_pictures(subject.problem, subject.point, subject.noun, subject.effort.points)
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
        "Model": f"{model.title}. {model.summary} {model.caveat} {stated.pop('Model', '')}",
        **stated,
        **({"Warnings": " ".join(summary.warnings)} if summary.warnings else {}),
        "Held fixed": ", ".join(held) or "None",
        "Objective": _described(problem.objective),
        "Simulations": (
            f"{problem.repetitions} run(s) of length {problem.length:,} at each point, after "
            f"{problem.burn_in:,} dropped; seed {problem.seed}."
        ),
    }
    return lines | ({"Method": _described(run.method)} if run else {})


def _described(choice: Configurable) -> str:
    settings = "; ".join(f"{name} = {as_text(value)}" for name, value in choice.settings.items())
    return f"{choice.title}. {choice.summary}" + (
        f" Settings: {settings.replace(',', ', ')}." if settings else ""
    )
