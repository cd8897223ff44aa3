"""One column's cells, held so that a million of them need no Python loop."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, time
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from abm_core.arrays import Integers

Cell = str | float  # a float only where the file itself says that it is a number
Places = Integers | slice
Mask = NDArray[np.bool_]

_PADDING = " \t\r\n\x0b\x0c\x1a\xa0\u2002\u2003\u2009\u202f\u3000\ufeff\u200b\u200e\u200f"
_ROWS = 2**14  # at a time, few enough to stay in the processor's cache


class Cells:
    """Text, or the numbers or dates that a typed file stores, or in a workbook some of each.

    A cell's shape is its text with every digit written as 1. A long column has few shapes, so
    what its cells look like is worked out once for each.
    """

    def __init__(self, text: Any = None, stored: NDArray[Any] | None = None) -> None:
        self.stored = stored  # NaN where the cell is text
        self.typed = text is None
        if text is not None:
            self.text = text

    @classmethod
    def of(cls, values: Iterable[Any]) -> "Cells":
        """Take values of any types."""
        cells = list(map(as_cell, values))
        stored = np.array([np.nan if isinstance(cell, str) else cell for cell in cells])
        text = pa.array(map(as_text, cells), pa.string())
        return cls(text, None if np.isnan(stored).all() else stored)

    @classmethod
    def written(cls, text: Any) -> "Cells":
        """Take an Arrow array of text, and trim its cells."""
        cells = cls(text)
        shapes, codes = cells.shapes
        if (trimmed := [shape.strip(_PADDING) for shape in shapes]) != shapes:
            cells = cls(pc.utf8_trim(text, _PADDING))
            cells.shapes = trimmed, codes
        return cells

    @classmethod
    def joined(cls, parts: Sequence["Cells"]) -> "Cells":
        """Put several end to end."""
        numbers = [
            np.full(len(part), np.nan) if part.stored is None or part.dated else part.stored
            for part in parts
        ]
        stored = np.concatenate(numbers)
        if all(part.typed and not part.dated for part in parts):
            return cls(stored=stored)
        text = pa.concat_arrays([part.text for part in parts])
        return cls(text, None if np.isnan(stored).all() else stored)

    @property
    def dated(self) -> bool:
        """Whether the file stores them as dates."""
        return self.stored is not None and self.stored.dtype.kind == "M"

    @cached_property
    def text(self) -> Any:
        """An Arrow array of each cell as it would be written."""
        assert self.stored is not None
        array = pa.array(self.stored, from_pandas=True)
        known = self.stored[~np.isnan(self.stored)]
        if self.dated and (known == known.astype("datetime64[D]")).all():
            array = array.cast(pa.date32())
        elif not self.dated and (np.abs(known) < 2**62).all() and (known == known.round()).all():
            array = array.cast(pa.int64())
        return array.cast(pa.string()).fill_null("")

    @cached_property
    def shapes(self) -> tuple[list[str], Integers]:
        """Some shapes, and which of them each cell has."""
        text = self.text
        parts = [_shapes_in(text[start : start + _ROWS]) for start in range(0, len(text), _ROWS)]
        coded = pa.chunked_array(parts, pa.dictionary(pa.int32(), pa.string())).combine_chunks()
        return coded.dictionary.to_pylist(), coded.indices.to_numpy()

    def shapes_present(self) -> list[str]:
        """The shapes that some cell has."""
        shapes, codes = self.shapes
        if len(codes) and codes.min() == codes.max():
            return [shapes[codes[0]]]
        return [shapes[code] for code in np.flatnonzero(np.bincount(codes))]

    def by_shape(self, judge: Any, dtype: Any = bool) -> NDArray[Any]:
        """What a function of a shape gives for each cell."""
        shapes, codes = self.shapes
        return np.array(list(map(judge, shapes)), dtype).take(codes)

    @cached_property
    def codes(self) -> Integers:
        """A number for each cell, counted from 0 in order of appearance. Equal cells share one."""
        if self.typed:
            return pd.factorize(self.stored, use_na_sentinel=False)[0]
        return self.text.dictionary_encode().indices.to_numpy().astype(np.int64)

    def distinct(self) -> tuple[list[Cell], Integers]:
        """A cell for each of `codes`, and the place where it first stands."""
        firsts = np.unique(self.codes, return_index=True)[1]
        return list(self.take(firsts)), firsts

    def take(self, places: Places) -> "Cells":
        """Some of them."""
        stored = None if self.stored is None else self.stored[places]
        if self.typed:
            return Cells(stored=stored)
        part = Cells(self.text[places] if isinstance(places, slice) else self.text.take(places))
        part.stored = stored
        if "shapes" in vars(self):
            part.shapes = self.shapes[0], self.shapes[1][places]
        return part

    def __len__(self) -> int:
        return len(self.text if self.stored is None else self.stored)

    def __getitem__(self, index: int) -> Cell:
        if self.stored is not None and not np.isnan(value := self.stored[index]):
            return time_in_words(value) if self.dated else float(value)
        return "" if self.typed else self.text[int(index)].as_py()

    def __iter__(self) -> Iterator[Cell]:
        if self.stored is None:
            return iter(self.text.to_pylist())
        return (self[index] for index in range(len(self)))


def _shapes_in(text: Any) -> Any:
    """Some cells' shapes, as an Arrow dictionary."""
    _, offsets, data = text.buffers()
    ends = np.frombuffer(offsets, np.int32)[text.offset : text.offset + len(text) + 1]
    letters = np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]]
    is_digit = letters - np.uint8(ord("0")) < 10  # lower bytes wrap round
    masked = letters - (letters - np.uint8(ord("1"))) * is_digit
    buffers = [None, pa.py_buffer(ends - ends[0]), pa.py_buffer(masked)]
    shapes = pa.Array.from_buffers(pa.string(), len(text), buffers)
    # Dates and counters mostly have one shape, which is quicker to see than to hash.
    width = ends[1] - ends[0]
    if width and (np.diff(ends) == width).all() and (masked[width:] == masked[:-width]).all():
        return pa.DictionaryArray.from_arrays(np.zeros(len(text), np.int32), shapes[:1])
    return shapes.dictionary_encode()


def compact(places: Places) -> Places:
    """Places that follow one another as a slice, which copies nothing."""
    if isinstance(places, slice) or not len(places) or places[-1] - places[0] != len(places) - 1:
        return places
    rising = (places[1:] > places[:-1]).all()
    return slice(int(places[0]), int(places[-1]) + 1) if rising else places


def combined_codes(codes: Sequence[Integers]) -> Integers:
    """A number for each row, which rows share if all their codes are equal."""
    combined = codes[0]
    for more in codes[1:]:
        combined = pd.factorize(combined * (int(more.max()) + 1) + more)[0]
    return combined


def spread_right(cells: Iterable[Cell]) -> list[str]:
    """Fill each blank from its left, as a merged heading is written only over its first column."""
    texts: list[str] = []
    for cell in cells:
        texts.append(as_text(cell) or (texts[-1] if texts else ""))
    return texts


def as_text(cell: Cell) -> str:
    """Write a cell as a person would."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def as_cell(value: Any) -> Cell:
    """Reduce any stored value to text or a number."""
    if isinstance(value, str):
        return value.strip(_PADDING).encode(errors="replace").decode()
    if isinstance(value, bytes):
        return as_cell(value.decode(errors="replace"))
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float | Decimal | np.integer | np.floating | np.bool_):
        return "" if value != value else float(value)
    return str(value)


def time_in_words(time: Any) -> str:
    """Write a date or a step as a range takes it."""
    if isinstance(time, np.datetime64):
        return str(time.astype("datetime64[s]")).removesuffix("T00:00:00")
    return as_text(float(time))
