"""R's objects as frames and arrays, with the times of its dates and time series."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm_core.datafiles.grid import check_shape
from abm_core.lazy import load

Attributes = Mapping[str, Any]


def r_variables(content: bytes) -> dict[str, Any]:
    """Each variable of a workspace, or the one object of an .rds file."""
    rdata = load("rdata")
    builders = dict(rdata.parser.DEFAULT_ALTREP_MAP)
    for kind in (b"compact_intseq", b"compact_realseq"):
        builders[kind] = partial(_sequence, builders[kind])
    classes = dict(rdata.conversion.DEFAULT_CLASS_MAP)
    classes |= {"Date": _dates, "POSIXct": _moments, "ts": _ts, "zoo": _zoo}
    with warnings.catch_warnings(action="ignore"):  # of each class that is read as its parent
        parsed = rdata.parser.parse_data(content, altrep_constructor_dict=builders)
        convert = partial(
            rdata.conversion.convert, constructor_dict=classes, default_encoding="utf-8"
        )
        if not content.startswith(b"RD"):
            found = _plain(convert(parsed))
            return found if isinstance(found, dict) else {"": found}
        variables, link = {}, parsed.object
        while link.tag is not None:  # a workspace is a chain of named pairs
            name = str(convert(link.tag))
            value, link = link.value
            try:
                variables[name] = _plain(convert(value))
            except (
                AssertionError,
                NotImplementedError,
            ):  # a function, say: it is listed as skipped
                variables[name] = None
    return {name: value for name, value in variables.items() if name != ".Random.seed"}


def _sequence(build: Any, state: Any) -> Any:
    """R stores 1:n in a few bytes, however large n is."""
    check_shape(int(state.value[0]), 0, 0)
    return build(state)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(name): _plain(each) for name, each in value.items()}
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "fiub":
        return np.ma.filled(value.astype(float), np.nan)
    if hasattr(value, "to_pandas") and value.ndim <= 2:  # a matrix with names
        return pd.DataFrame(value.to_pandas())
    return value


def _numbers(values: Any) -> Any:
    return np.asarray(_plain(values.data if hasattr(values, "dims") else values))


def _dates(days: Any, attributes: Attributes) -> Any:
    return pd.to_datetime(_numbers(days).astype(float), unit="D").to_numpy()


def _moments(seconds: Any, attributes: Attributes) -> Any:
    times = pd.to_datetime(_numbers(seconds).astype(float), unit="s", utc=True)
    zone = str(attributes.get("tzone", [""])[0])
    try:
        local = times.tz_convert(zone or "UTC").tz_localize(None)
    except (LookupError, ValueError):
        local = times.tz_localize(None)
    return (local if local.nunique() == times.nunique() else times.tz_localize(None)).to_numpy()


def _frame(values: Any) -> pd.DataFrame:
    frame = pd.DataFrame(_plain(values)).reset_index(drop=True)
    named = not isinstance(frame.columns, pd.RangeIndex)
    return frame if named else frame.set_axis([""] * frame.shape[1], axis="columns")


def _ts(values: Any, attributes: Attributes) -> pd.DataFrame:
    start, _, frequency = attributes["tsp"]
    frame = _frame(values)
    times = start + np.arange(len(frame)) / frequency
    dated = frequency in (1, 2, 4, 12) and start >= 1500
    return frame.set_axis(pd.Index(times.round(9), name="date" if dated else "time"))


def _zoo(values: Any, attributes: Attributes) -> pd.DataFrame:
    times = np.asarray(attributes["index"])
    if "xts" in attributes["class"] and times.dtype.kind != "M":  # always in seconds
        times = _moments(times, attributes)
    return _frame(values).set_axis(pd.Index(times, name="date"))
