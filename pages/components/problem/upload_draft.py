"""The choices that are being tried in the upload dialog, and how each change bears on the rest."""

from dataclasses import dataclass, replace
from typing import Any

from abm_core import InputError
from abm_core.datafiles import Choices, UnsettledError
from abm_core.datafiles.choices import NONE, line_ranges
from abm_core.datafiles.table import Table
from pages.components.problem.upload_grid import column_at

TOOLS = {
    "columns": "Values",
    "time": "Time",
    "header": "Header",
    "first": "First row",
    "last": "Last row",
}
_LAYOUT = ("block", "header", "rows", "direction", "separator")


@dataclass
class Draft:
    """What the dialog shows. The problem changes only when it is accepted."""

    upload: str
    choices: Choices
    refusal: str = ""
    tool: str = "columns"  # what a click on a cell sets
    moved: bool = False  # the table has just changed, so some names may be gone

    def choose(self, field: str, value: Any) -> None:
        """Set one choice, and drop those that depended on it."""
        value = tuple(value) if isinstance(value, list) else (value or "").strip()
        if field == "time" and NONE in value:  # it cannot stand beside a column
            value = (NONE,) if value[-1] == NONE else value[1:]
        dropped: dict[str, Any] = {"block": {"header": "", "rows": ""}, "by": {"run": ""}}
        self.refusal, self.moved = "", field in _LAYOUT
        try:
            self.choices = replace(self.choices, **{field: value}, **dropped.get(field, {}))
        except InputError as error:
            self.refusal = str(error)
        if field == "sheet":
            self.choices = Choices(sheet=value)

    def answer(self, question: UnsettledError, value: str) -> None:
        """Settle what the reader asked."""
        field = "columns" if question.choice == "column" else question.choice
        if field in ("missing", "ignore"):
            self.choose(field, [*getattr(self.choices, field), value])
        else:
            self.choose(field, [value] if field in ("columns", "time") else value)

    def point(self, table: Table | None, line: int, place: int) -> None:
        """Take a click on a cell, as the present tool says."""
        if self.tool in ("columns", "time"):
            if table is not None and (name := column_at(table, line, place)):
                self.choose(self.tool, [name])
        elif line and self.tool == "header":
            self.choose("header", str(line))
        elif line:
            first, last = self._span(table)
            if self.tool == "first":
                self.choose("rows", f"{line}-{last if last >= line else ''}")
            else:
                self.choose("rows", f"{first if first <= line else 1}-{line}")

    def _span(self, table: Table | None) -> tuple[int, int]:
        """The first and last lines of the values so far. With none, they are left open."""
        if table is not None:
            below = [each.lines for each in table.columns if each.lines[0] not in table.header]
            return int(below[0].min()), int(below[-1].max())
        try:
            return line_ranges("rows", self.choices.rows)[0][0], 0
        except InputError:
            return 1, 0

    def forget_lost_names(self, table: Table) -> None:
        """After the table has changed, drop the choices of columns that it no longer has."""
        if not self.moved:
            return
        known, old = {*table.names, NONE}, self.choices

        def kept(names: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(n for n in names if n in known or set(n.split(",")) <= known)

        by = old.by if old.by in known else ""
        self.choices = replace(
            old, columns=kept(old.columns), time=kept(old.time), errors=kept(old.errors), by=by
        )
        self.moved = False
