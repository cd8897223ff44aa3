"""JSON, and the lists and structs of other formats: find the tables and vectors within."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from abm_core.datafiles.choices import Choices
from abm_core.datafiles.encoding import as_utf8
from abm_core.datafiles.frames import variables_grid
from abm_core.datafiles.grid import CellGrid, check_shape
from abm_core.datafiles.kinds import NUMBER, TEXT, kind_of
from abm_core.errors import InputError

_START = re.compile(rb'\s*(\{\s*["}]|\[\s*([-\d"\[{\]]|null|NaN))')
_MOST_VARIABLES = 20_000


def read_json(content: bytes, choices: Choices) -> CellGrid | None:
    """Read JSON, or JSON with a record on each line. None if the file is neither."""
    if not _START.match(re.sub(rb"^[\xef\xbb\xbf\xff\xfe]+|\0", b"", content[:400])):
        return None
    content = as_utf8(content, choices.encoding)[0]
    check_shape(max(content.count(b"{"), content.count(b"[")) - 1, 0, content.count(b","))
    try:
        try:
            found = json.loads(content)
        except json.JSONDecodeError as error:
            if not error.msg.startswith("Extra data"):
                raise
            found = [json.loads(line) for line in content.splitlines() if line.strip()]
        return variables_grid(leaves(found), choices.sheet, "JSON")
    except InputError:
        raise
    except (ValueError, OverflowError, RecursionError) as error:
        if re.match(rb"\s*\[\d+\] ", content):  # as R prints
            return None
        raise InputError(f"The file starts as JSON, but is not ({error}): mend it.") from None


def leaves(value: Any) -> dict[str, Any]:
    """Every table, array and lone value within a nest, under the shortest name that is its own."""
    found = []
    for leaf in _walk(value, ()):
        found.append(leaf)
        if len(found) > _MOST_VARIABLES:
            raise InputError(f"The file has over {_MOST_VARIABLES:,} parts: save only one table.")
    lasts = pd.Index([path[-1] if path else "" for path, _ in found]).duplicated(keep=False)
    return {
        ".".join(path if shared else path[-1:]): leaf
        for (path, leaf), shared in zip(found, lasts, strict=True)
    }


def _walk(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(value, np.ndarray) and value.dtype.kind == "O":
        value = value.tolist()
    if isinstance(value, pd.Series):
        value = value.to_frame("")
    if isinstance(value, dict | list) and (table := _as_table(value)) is not None:
        yield path, table
    elif isinstance(value, dict):
        for name, each in value.items():
            yield from _walk(each, (*path, str(name)))
    elif isinstance(value, list) and all(map(_is_lone, value)):
        yield path, pd.Series(value, dtype=object).infer_objects().to_numpy()
    elif isinstance(value, list):
        for place, each in enumerate(value, 1):
            yield from _walk(each, (*path, str(place)) if len(value) > 1 else path)
    else:
        yield path, value if isinstance(value, np.ndarray | pd.DataFrame) else np.array(0)


def _is_lone(value: Any) -> bool:
    return not isinstance(value, dict | list | np.ndarray | pd.DataFrame)


def _is_record(value: Any) -> bool:
    """Whether it is a dict of lone values, or of such dicts. Short lists are only tags."""
    return isinstance(value, dict) and all(
        _is_lone(each) or _is_record(each) or (isinstance(each, list) and len(each) < 3)
        for each in value.values()
    )


def _are_times(keys: Any) -> bool:
    """Whether a dict's keys are dates or numbers, rather than names."""
    first = list(keys)[:20]
    return len(first) > 1 and all(key and kind_of(key) != TEXT for key in first)


def _as_table(value: dict[str, Any] | list[Any]) -> pd.DataFrame | None:
    if isinstance(value, list):
        if len(value) > 1 and all(map(_is_record, value)):
            return _records(value)
        if len(value) > 1 and all(isinstance(r, list) and all(map(_is_lone, r)) for r in value):
            return _rows(value, None)
        return None
    names = value.get("columns", value.get("column_names"))
    if isinstance(names, list) and isinstance(rows := value.get("data"), list):  # pandas's split
        if not all(isinstance(row, list) for row in rows):
            return None
        table = _rows(rows, names)
        return table.set_axis(_index(value["index"])) if value.get("index") else table
    if _are_times(value):
        if all(map(_is_lone, value.values())):
            return pd.DataFrame({"": list(value.values())}, _index(value))
        inner = all(isinstance(each, dict) and _are_times(each) for each in value.values())
        if not inner and all(map(_is_record, value.values())):
            return _records(list(value.values())).set_axis(_index(value))
    if value and all(_is_record(each) and _are_times(each) for each in value.values()):
        keys = list(dict.fromkeys(key for each in value.values() for key in each))
        check_shape(len(keys), len(value), len(keys) * len(value))
        columns = {name: [each.get(key) for key in keys] for name, each in value.items()}
        if all(_is_lone(cell) for cells in columns.values() for cell in cells):
            return pd.DataFrame(columns, _index(keys))
    return None


def _records(records: list[dict[str, Any]]) -> pd.DataFrame:
    width = len({name for record in records for name in record})
    check_shape(len(records), width, len(records) * width)
    flat = not any(isinstance(value, dict) for value in records[0].values())
    return pd.DataFrame(records) if flat else pd.json_normalize(records)


def _rows(rows: list[list[Any]], names: list[Any] | None) -> pd.DataFrame:
    width = max(map(len, rows), default=0)
    check_shape(len(rows), width, len(rows) * width)
    if names is None and all(isinstance(cell, str) and kind_of(cell) == TEXT for cell in rows[0]):
        names, rows = rows[0], rows[1:]
    rows = [row + [None] * (width - len(row)) for row in rows]
    return pd.DataFrame(rows, columns=list(map(str, names or [""] * width)))


def _index(keys: Any) -> pd.Index:
    """Keys as times, unless they are the row numbers that pandas writes."""
    texts = list(map(str, keys))
    if texts == list(map(str, range(len(texts)))):
        return pd.RangeIndex(len(texts))
    small = all(kind_of(text) == NUMBER and len(text) < 8 for text in texts[:20])
    return pd.Index(texts, name=None if small else "date")
