"""A table that has been found in a file: named columns, and an account of the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from abm_core.datafiles import names as naming
from abm_core.datafiles.cells import Cells, Places, compact
from abm_core.datafiles.grid import Column, Row, trimmed_row
from abm_core.datafiles.kinds import DATE, EMPTY, NUMBER, TEXT, kind_of
from abm_core.errors import InputError, known_name, quoted

__all__ = ["DATE", "EMPTY", "NUMBER", "TEXT", "Table", "kind_of"]
_MOST_LISTED = 30
_SAMPLE = 5_000  # rows


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of cells, with what most cells in each look like. Time runs down them."""

    name: str
    form: str
    columns: Sequence[Column]
    kinds: list[str]
    decimal: str = ""  # the mark that the table as a whole shows, if any
    sheets: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # where it is in the file, and what was left out
    transform: str = "none"  # unless another is chosen
    cautions: tuple[str, ...] = ()  # of what was left out, that which may have been wanted
    header: tuple[int, ...] = ()  # lines
    aliases: Mapping[str, int] = field(default_factory=dict)  # other headings of the columns

    def __len__(self) -> int:
        return len(self.columns[0].lines)

    @property
    def names(self) -> list[str]:
        """The name of each column."""
        return [column.name for column in self.columns]

    @property
    def rows(self) -> list[Row]:
        """Its cells, row by row."""
        records = zip(self.columns[0].lines, *(each.cells for each in self.columns), strict=True)
        return [trimmed_row(int(line), cells) for line, *cells in records]

    def column(self, index: int) -> Column:
        """One column."""
        return self.columns[index]

    def sample(self, index: int) -> Cells:
        """The first cells of a column, by which it is judged."""
        return self.columns[index].cells.take(slice(_SAMPLE))

    def only(self, rows: list[Row]) -> "Table":
        """The table with other rows."""
        lines = np.array([row.line for row in rows], int)
        columns = [
            Column(name, Cells.of(row.at(i) for row in rows), lines, np.full(len(rows), i))
            for i, name in enumerate(self.names)
        ]
        return replace(self, columns=columns)

    def take(self, rows: Places) -> "Table":
        """The table with some of its rows."""
        rows = compact(rows)
        return replace(self, columns=[column.take(rows) for column in self.columns])

    def of_kind(self, kind: str) -> list[int]:
        """The columns of one kind."""
        return [index for index, each in enumerate(self.kinds) if each == kind]

    def named(self, pattern: str) -> list[int]:
        """The columns whose names mean one thing."""
        written = map(naming.as_written, self.names)
        return [index for index, name in enumerate(written) if naming.means(name, pattern)]

    def find(self, asked: Sequence[str]) -> list[int]:
        """The columns that a user named. An entry may list several, with commas."""
        every, indices = self.names, []
        for entry in asked:
            whole = entry in every or entry in self.aliases
            indices += [self._find(n) for n in ([entry] if whole else entry.split(","))]
        if len(set(indices)) < len(indices):
            raise InputError("A column is chosen twice: name each once.")
        return indices

    def _find(self, name: str) -> int:
        every = self.names
        name = name if name in every else name.strip()
        if name in every:
            return every.index(name)
        alike = [i for i, each in enumerate(every) if naming.plain(each) == naming.plain(name)]
        if len(alike) == 1:
            return alike[0]
        if name in self.aliases:
            return self.aliases[name]
        try:
            return every.index(known_name("column", name, every))
        except InputError as error:
            if len(every) <= _MOST_LISTED or "did you mean" in str(error):
                raise
            some = ", ".join(map(quoted, every[:5]))
            raise InputError(f"Unknown column {quoted(name)}: the first are {some}.") from None
