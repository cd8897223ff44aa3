"""Turns whatever a model returned into one array, and the names of its columns."""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

from .faults import FormError

_CURE = "return an array with one row a step, a DataFrame, or a dict of arrays or of numbers"


class Columns(list[tuple[Any, Any]]):
    """Named columns, as pairs, since a table may hold a name twice."""


class ReturnedTable(NamedTuple):
    """What one simulation returned.

    Attributes:
        values: (rows, columns) of float64.
        names: of the columns; empty if they have none.
        unread: the names of what was not a column of numbers.
        numbers: whether it was single numbers, which make one row.
    """

    values: Any
    names: tuple[str, ...] = ()
    unread: tuple[str, ...] = ()
    numbers: bool = False


def table_of(result: Any, length: int, numbers: bool | None) -> ReturnedTable:
    """Read a result. `numbers` says whether single numbers are due, or is None if they may be."""
    if numbers is False and _is_plain_array(result):  # the usual case, which a quick model feels
        return ReturnedTable(result.astype(float).reshape(len(result), -1))
    if hasattr(result, "_asdict"):
        result = result._asdict()
    if isinstance(result, list) and result and all(isinstance(row, Mapping) for row in result):
        result = {key: [row.get(key) for row in result] for key in result[0]}
    if isinstance(result, Columns):
        return _named(result)
    if isinstance(result, Mapping):
        return _named(list(result.items()))
    if fields := getattr(getattr(result, "dtype", None), "names", None):
        return _named([(field, result[field]) for field in fields])
    if hasattr(result, "iloc") and result.ndim == 2:
        if not all(isinstance(name, int) for name in result.columns.tolist()):
            return _named(list(result.items()))
    elif hasattr(result, "iloc"):
        labelled = len(result) and all(isinstance(label, str) for label in result.index)
        # Dates as text label a series too, and then there is one for each step.
        if labelled and (numbers or (len(result) - length not in (0, 1) and _words(result.index))):
            return _named(list(result.items()))
        if isinstance(result.name, str) and result.name:
            return _named([(result.name, result)])
    values = _floats(result)
    if values is None:
        raise FormError(
            f"the model returned a {type(result).__name__} that is not an array of real numbers: "
            + _CURE
        )
    if values.ndim == 3 and len(values) == 1:  # a batch of one run
        values = values[0]
    if values.ndim > 2 or not values.size or (not values.ndim and numbers is False):
        raise FormError(f"the model returned shape {values.shape}: {_CURE}")
    if numbers is None:
        numbers = values.size - length not in (0, 1)
    if numbers and values.ndim < 2:
        return ReturnedTable(values.reshape(1, -1), numbers=True)
    return ReturnedTable(values.reshape(len(values) if values.ndim else 1, -1))


def _is_plain_array(value: Any) -> bool:
    plain = type(value) is getattr(sys.modules.get("numpy"), "ndarray", None)
    return plain and value.dtype.kind in "fiub" and 0 < value.ndim <= 2 and value.size > 0


def _words(labels: Any) -> bool:
    return any(label[:1].isalpha() for label in labels)


def _named(pairs: list[tuple[Any, Any]]) -> ReturnedTable:
    import numpy as np

    read = [(_name(key), _floats(value)) for key, value in pairs]
    depth = int(any(values is not None and values.ndim == 1 for _, values in read))
    kept = [(name, values) for name, values in read if values is not None and values.ndim == depth]
    names = tuple(name for name, _ in kept)
    if not kept:
        raise FormError(f"the model returned a table with no column of numbers: {_CURE}")
    if len({values.size for _, values in kept}) > 1:
        sizes = ", ".join(f"{name!r} has {values.size}" for name, values in kept[:6])
        raise FormError(f"the model's outputs differ in length ({sizes}): give each one row a step")
    if not kept[0][1].size:
        raise FormError("the model returned a table with no rows: return one row a step")
    unread = tuple(name for name, _ in read if name not in names)
    distinct = all(names) and len(set(names)) == len(names)
    table = np.column_stack([values for _, values in kept])
    return ReturnedTable(table, names if distinct else (), unread, numbers=not depth)


def _name(key: Any) -> str:
    return "_".join(str(part) for part in key if part != "") if isinstance(key, tuple) else str(key)


def _floats(value: Any) -> Any:
    """Return an array of floats, with NaN for what is missing; None if these are not numbers."""
    import numpy as np

    if _is_plain_array(value):
        return value.astype(float)
    try:
        if value is None or np.iscomplexobj(value):
            return None
        if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M"):
            return None
        if hasattr(value, "iloc"):
            return value.to_numpy(dtype=float, na_value=np.nan)
        return np.asarray(np.ma.filled(np.ma.array(value, dtype=float, copy=True), np.nan))
    except (TypeError, ValueError, OverflowError):
        return None
