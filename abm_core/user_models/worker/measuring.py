"""Applies a user's own `moments` function to series."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .faults import ModelError, explain

Measured = dict[str, float] | str  # by name, with "" for a lone number; or why there are none


def measure(function: Callable[[Any], Any], series: Any, columns: Sequence[str]) -> list[Measured]:
    """Give the function each of (k, length, columns) as a DataFrame of its own."""
    import numpy as np
    import pandas as pd

    rows: list[Measured] = []
    for one in series:
        try:
            with np.errstate(all="ignore"):
                rows.append(_named(function(pd.DataFrame(one, columns=list(columns), copy=True))))
        except (Exception, SystemExit) as error:
            rows.append(explain(error))
    return rows


def _named(result: Any) -> dict[str, float]:
    if not _has_keys(result):
        return {"": _number(result)}
    pairs = []
    for key, value in result.items():
        if _has_keys(value) and len(value) > 1:  # such as the median of each of several outputs
            pairs += [(f"{key} {inner}", _number(each)) for inner, each in value.items()]
        else:
            pairs.append((str(key), _number(value)))
    if not pairs or len(dict(pairs)) < len(pairs):
        raise ModelError("it returned no number, or one name twice: give each number its own name")
    return dict(pairs)


def _has_keys(value: Any) -> bool:
    if isinstance(value, Mapping):
        return True
    is_series = hasattr(value, "items") and getattr(value, "ndim", 0) == 1
    return is_series and list(value.index) != [0]


def _number(value: Any) -> float:
    import numpy as np
    import pandas as pd

    if value is pd.NA or value is np.ma.masked:
        return float("nan")
    array = np.asarray(value, dtype=object)
    if array.size != 1 or not isinstance(array.item(), numbers.Real | np.bool_):
        what = f"{array.size} values" if array.size != 1 else f"a {type(array.item()).__name__}"
        raise ModelError(
            f"it returned {what} where one number was due: return a number or a dict of numbers"
        )
    return float(array.item())
