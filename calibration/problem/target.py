"""Whatever a user gives as `data=` or `targets=`, as one `Dataset`."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from abm_core import InputError, Model
from abm_core.clock import Clock
from abm_core.datafiles import Choices, load_table, names, read_table
from abm_core.datasets import Dataset, Panel, as_dataset
from abm_core.errors import finite_number, known_name, quoted
from calibration.settings import names_in


def target_of(
    model: Model, data: Any, targets: Any, by: str | None, errors: str | Sequence[str] | None
) -> Dataset | None:
    """Read the target. Rows with a missing value are dropped, and counted in `Dataset.gaps`."""
    if isinstance(data, Mapping) and any(isinstance(value, Real) for value in data.values()):
        data, targets = (None, data) if targets is None else (data, targets)
    if targets is not None and data is not None:
        raise InputError("Give either data or targets, not both.")
    error_columns = () if errors is None else names_in("the columns of errors", errors)
    if data is None and (by is not None or error_columns):
        raise InputError("by and errors name columns of the data: give data too.")
    if data is None:
        return None if targets is None else _published(targets)
    if isinstance(data, os.PathLike):  # text is never a path
        choices = Choices(by=by or "", errors=error_columns)
        outputs = [output.name for output in model.outputs]
        return read_table(load_table(data, choices), choices, outputs).dataset
    if isinstance(data, Dataset | str):
        if by is not None:
            raise InputError("This data is read already: give by to read_data instead.")
        return _with_errors(as_dataset(data), error_columns)
    return _with_errors(_from_frames(model, _frames(model, data, by)), error_columns)


def _published(targets: Any) -> Dataset:
    if not isinstance(targets, Mapping) or not targets:
        raise InputError("Give targets as a dict, such as {'gini': (0.52, 0.02), 'top10': 0.39}.")
    values, errors = [], []
    for name, entry in targets.items():
        value, *rest = entry if isinstance(entry, tuple | list) and entry else [entry]
        if len(rest) > 1:
            raise InputError(f"Give the target {quoted(name)} as a value, or (value, error).")
        values.append(finite_number(f"the target {quoted(name)}", value))
        known = bool(rest) and rest[0] is not None
        errors.append(finite_number(f"the error of {quoted(name)}", rest[0]) if known else math.nan)
        if errors[-1] <= 0:
            raise InputError(f"The error of {quoted(name)} must be above 0, or left out.")
    columns = tuple(map(str, targets))
    return Dataset(
        "published numbers", columns, np.array([values]), stated_errors=np.array([errors])
    )


def _frames(model: Model, data: Any, by: str | None) -> dict[str, pd.DataFrame]:
    """A table for each unit of a panel, by its label; or one table, with no label."""
    if _is_list_of_units(model, data):
        return {str(place + 1): _frame(unit) for place, unit in enumerate(data)}
    table = _frame(data)
    if by is None:
        return {"": table}
    if by in table.index.names:
        table = table.reset_index(by)
    labels = table.pop(known_name("column", by, list(table.columns)))
    if labels.isna().any():
        raise InputError(f"Some rows have no {quoted(by)}: fill it in, or drop them.")
    # Within a unit, the rows' places in the whole table say nothing about time.
    renumbered = table.index.name is None and table.index.dtype.kind in "iu"
    return {
        str(label): unit.reset_index(drop=True) if renumbered else unit
        for label, unit in table.groupby(labels.to_numpy(), sort=False)
    }


def _is_list_of_units(model: Model, data: Any) -> bool:
    """A list of lists is a table's rows, unless they are ragged or too long for that."""
    if not isinstance(data, list | tuple) or not all(hasattr(each, "__len__") for each in data):
        return False
    if not data or any(isinstance(each, str | Mapping) for each in data):
        return False
    sizes = {len(each) for each in data}
    tables = all(isinstance(each, pd.DataFrame) or np.ndim(each) == 2 for each in data)
    return tables or len(sizes) > 1 or max(sizes) > len(model.outputs)


def _frame(data: Any) -> pd.DataFrame:
    try:
        table = pd.DataFrame(data)
    except (TypeError, ValueError):
        raise InputError("The data must be a series of numbers, or a table of them.") from None
    return table.set_axis(list(map(str, table.columns)), axis="columns")


def _from_frames(model: Model, frames: Mapping[str, pd.DataFrame]) -> Dataset:
    columns = list(next(iter(frames.values()), pd.DataFrame()).columns)
    if any(list(frame.columns) != columns for frame in frames.values()):
        raise InputError("The units of a panel must have the same columns, in the same order.")
    if not columns or not any(map(len, frames.values())):
        return as_dataset(pd.DataFrame())  # which words the refusal
    time_column = _time_column(model, list(frames.values()))
    tables, times, origins, sizes, gaps = [], [], [], {}, 0
    for label, frame in frames.items():
        frame = _indexed_by_time(frame, time_column)
        whole = frame.notna().all(axis="columns").to_numpy()
        gaps += int((~whole).sum())
        if whole.any():
            tables.append(frame[whole])
            times.append(frame.index.to_numpy()[whole])
            origins.append(frame.index.to_numpy()[0])
            sizes[label] = int(whole.sum())
    if not tables:
        raise InputError("Every row of the data has a missing value: drop the empty columns.")
    return replace(
        as_dataset(pd.concat(tables)),
        clock=Clock.of(np.concatenate(times), origins),
        panel=Panel(tuple(sizes), tuple(sizes.values())) if len(sizes) > 1 else None,
        gaps=gaps,
    )


def _time_column(model: Model, frames: Sequence[pd.DataFrame]) -> str | None:
    """A column of dates, or one with a name such as `t` that is no output's and never repeats."""
    outputs = {names.plain(output.name) for output in model.outputs}
    first = frames[0]
    for name, column in first.items():
        dated = column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)
        named = column.dtype.kind in "fiu" and names.means(name, names.TIMES)
        if (dated or named) and names.plain(name) not in outputs and first.shape[1] > 1:
            if all(frame[name].is_unique and frame[name].notna().all() for frame in frames):
                return str(name)
            raise InputError(
                f"Column {quoted(name)} has a time that is missing or repeated: drop those rows, "
                "or name the column that tells units apart with by."
            )
    return None


def _indexed_by_time(frame: pd.DataFrame, time_column: str | None) -> pd.DataFrame:
    """Index the rows by plain dates or numbers that rise. Any other index is only a label."""
    if time_column is not None:
        frame = frame.set_index(time_column).sort_index()
    index = frame.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        index = index.tz_localize(None)
    timed = index.dtype.kind in "Mfiu" and index.is_unique and not index.hasnans
    if timed and (index.dtype.kind == "M" or names.means(str(index.name), names.TIMES)):
        return frame.set_axis(index).sort_index()
    if timed and index.is_monotonic_increasing:
        return frame
    return frame.reset_index(drop=True)


def _with_errors(data: Dataset, error_columns: Sequence[str]) -> Dataset:
    """Move some columns out of the values, to be their standard errors."""
    if not error_columns:
        return data
    places = [data.columns.index(known_name("column", n, data.columns)) for n in error_columns]
    rest = [place for place in range(len(data.columns)) if place not in places]
    return data.only(rest).with_errors(data.values[:, places])
