"""NetLogo's two wide exports: BehaviorSpace's spreadsheet, and a plot's pens."""

from dataclasses import replace

import numpy as np

from abm_core.datafiles.cells import Cells, as_text, spread_right
from abm_core.datafiles.grid import Column
from abm_core.datafiles.headers import distinct_names
from abm_core.datafiles.kinds import NUMBER, column_kind, looks_of
from abm_core.datafiles.survey import Survey
from abm_core.datafiles.table import Table

_RUN_DATA = ("[all run data]", "[initial & final values]", "[final value]")
_PEN = ["x", "y", "color", "pen down?"]


def spreadsheet(survey: Survey, name: str) -> Table | None:
    """Stack the runs, which lie side by side, as BehaviorSpace's table has them."""
    grid = survey.grid
    labels = list(grid.columns[0].take(slice(300)))
    top = next((index for index, label in enumerate(labels[:-1]) if label in _RUN_DATA), None)
    if "[run number]" not in labels or top is None:
        return None
    numbers, reporters = survey.row(labels.index("[run number]")), survey.row(top).cells
    places = range(1, len(reporters))
    runs = spread_right(map(numbers.at, places))
    of_run = {r: [p for p in places if runs[p - 1] == r] for r in dict.fromkeys(runs)}
    titles = {tuple(as_text(reporters[place]) for place in own) for own in of_run.values()}
    if len(titles) != 1:
        return None
    parts = []
    for run, own in of_run.items():
        filled = np.flatnonzero(survey.looks[own, top:].any(axis=0))  # a run may stop early
        rows = slice(top + 1, top + int(filled[-1]) + 1)
        columns = [grid.column(place, "", rows) for place in own]
        label = Cells.of([run]).take(np.zeros(len(columns[0].lines), int))
        parts.append([grid.column(0, "", rows)._replace(cells=label), *columns])
    columns = [
        Column(
            title,
            Cells.joined([each.cells for each in same]),
            np.concatenate([each.lines for each in same]),
            np.concatenate([each.places for each in same]),
        )
        for title, *same in zip(distinct_names(["run", *titles.pop()]), *parts, strict=True)
    ]
    line = int(grid.lines[top])
    notes = (
        f"The table is BehaviorSpace's run data, with its header on line {line}.",
        f"Skipped {top:,} line(s) of settings and summaries above it.",
    )
    kinds = [column_kind(looks_of(column.cells)) for column in columns]
    return Table(name, grid.form, columns, kinds, notes=notes, header=(line,))


def plot(table: Table, survey: Survey, header: list[int]) -> Table:
    """Keep each pen's x as its time, and its y under the pen's name."""
    if not header or not header[-1]:
        return table
    cells, pens = survey.row(header[-1]).cells, survey.row(header[-1] - 1)
    if cells != _PEN * (len(cells) // 4):
        return table
    starts = range(0, len(cells), 4)
    titles = distinct_names([t for i in starts for t in ("time", as_text(pens.at(i)).strip('"'))])
    places = [start + offset for start in starts for offset in (0, 1)]
    columns = [table.column(p)._replace(name=t) for p, t in zip(places, titles, strict=True)]
    return replace(table, columns=columns, kinds=[NUMBER] * len(columns), aliases={})
