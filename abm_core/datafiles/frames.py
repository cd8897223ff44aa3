"""Turn the frames and arrays of a typed format into a grid."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from abm_core.datafiles.cells import Cells
from abm_core.datafiles.choices import UnsettledError
from abm_core.datafiles.grid import CellGrid, check_shape
from abm_core.datafiles.numbers import rough_numbers
from abm_core.datafiles.numeric_dates import are_years, one_way
from abm_core.errors import InputError, known_name, quoted


def frame_grid(frame: pd.DataFrame, form: str) -> CellGrid:
    """A frame's columns, after its index if that is more than row numbers."""
    check_shape(len(frame), len(frame.columns), frame.size)
    index = frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    columns = [(each.name, each.to_series()) for each in levels if _says_something(each)]
    columns += list(frame.items())
    if not columns or not len(frame):
        raise InputError("The file is empty: give one with a column of numbers.")
    names = tuple(_name(name) for name, _ in columns)
    cells = [_cells(values) for _, values in columns]
    return CellGrid(cells, np.arange(1, len(frame) + 1), form, names=names)


def _says_something(index: pd.Index) -> bool:
    if index.name is not None or index.dtype.kind not in "iu":
        return True
    return are_years(values := index.to_numpy(float)) and one_way(values)


def _name(name: Any) -> str:
    if isinstance(name, tuple):
        return " ".join(filter(None, map(_name, name)))
    return "" if name is None else str(Cells.of([str(name)])[0])


def _cells(values: pd.Series) -> Cells:
    if isinstance(values.dtype, pd.CategoricalDtype):
        # A long text that is repeated in every row is held once, and only its start is copied.
        labels = [each[:200] if isinstance(each, str) else each for each in values.cat.categories]
        return Cells.of([None, *labels]).take(values.cat.codes.to_numpy().astype(int) + 1)
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if values.dtype.kind == "M":
        local = values.dt.tz_localize(None)
        if values.dt.tz is not None and local.nunique() < values.nunique():  # clocks went back
            local = values.dt.tz_convert(None)
        return Cells(stored=local.to_numpy("datetime64[us]"))
    if values.dtype.kind == "m":
        values = values.dt.total_seconds()
    if values.dtype.kind in "fiub":
        return Cells(stored=values.to_numpy(float, na_value=np.nan))
    if isinstance(values.dtype, pd.StringDtype):
        return Cells.written(pa.array(values.fillna("").to_numpy(object), pa.string()))
    return Cells.of(values)


def variables_grid(variables: Mapping[str, Any], chosen: str, form: str) -> CellGrid:
    """Choose among a file's frames, matrices and vectors. Vectors of one length make a table."""
    tables: dict[str, pd.DataFrame] = {}
    vectors: dict[int, dict[str, Any]] = {}
    for name, value in variables.items():
        if isinstance(value, pd.DataFrame):
            tables[name] = value
        elif (array := np.squeeze(value)).dtype.names and array.ndim == 1:
            tables[name] = pd.DataFrame({f: _native(array[f]) for f in array.dtype.names})
        elif array.dtype.kind == "c" or array.ndim not in (1, 2) or not array.size:
            continue
        elif array.ndim == 1:
            vectors.setdefault(len(array), {})[name] = _native(array)
        else:
            tables[name] = pd.DataFrame(_native(array), columns=[""] * array.shape[1])
    for same in vectors.values():
        tables[next(iter(same))] = pd.DataFrame(same)
    tables = {n: t for n, t in tables.items() if len(t) and _has_numbers(t)} or tables
    if not tables:
        raise InputError(
            "The file has no vector, matrix or table of real numbers: save one, with a row for "
            "each time."
        )
    name = _chosen(tables, chosen)
    grid = frame_grid(tables[name], form)
    left = [each for each in variables if each != name and each not in grid.names]
    notes = [f"The variable is {quoted(name)}."] if len(tables) > 1 else []
    if left:
        notes.append(f"Skipped {len(left):,} variable(s): {', '.join(map(quoted, left[:6]))}.")
    return replace(grid, sheets=tuple(tables) if len(tables) > 1 else (), notes=tuple(notes))


def _native(array: Any) -> Any:
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _has_numbers(frame: pd.DataFrame) -> bool:
    return any(np.isfinite(rough_numbers(_cells(c))).any() for _, c in frame.head(200).items())


def _chosen(tables: Mapping[str, pd.DataFrame], chosen: str) -> str:
    if chosen:
        holding = [name for name, table in tables.items() if chosen in table.columns]
        if chosen not in tables and len(holding) == 1:
            return holding[0]
        return known_name("variable", chosen, tables)
    if len(tables) == 1:
        return next(iter(tables))
    answers = {n: f"{n} ({len(t):,} by {t.shape[1]:,})" for n, t in tables.items()}
    values = " or ".join(map(quoted, list(tables)[:8]))
    raise UnsettledError(f"The file holds {len(tables):,} tables", "sheet", values, answers)
