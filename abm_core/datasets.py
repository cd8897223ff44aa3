"""Observed series: the built-in ones, and anything a user passes as `data=`."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm_core.arrays import Floats
from abm_core.errors import InputError, known_name, quoted
from abm_core.lazy import load
from abm_core.limits import MAX_LENGTH
from abm_core.models.buckets import Buckets, nature


@dataclass(frozen=True, eq=False)
class Dataset:
    """Finite values of shape (length, columns), oldest first. Equal by content."""

    name: str
    columns: tuple[str, ...]
    values: Floats

    def __post_init__(self) -> None:
        values = np.array(self.values, dtype=float, order="C")
        values.flags.writeable = False
        object.__setattr__(self, "values", values)
        if not 0 < len(values) <= MAX_LENGTH:
            raise InputError(
                f"The data has {len(values):,} values: it must have from 1 to {MAX_LENGTH:,}."
            )
        if not self.columns or values.shape[1:] != (len(self.columns),):
            raise InputError("The data must be a table with at least one column, each named.")
        if len(bad := np.argwhere(~np.isfinite(values))):
            raise InputError(
                f"The data has a missing or infinite value in row {bad[0][0] + 1} "
                f"({len(bad):,} in all): drop or fill them first."
            )

    @cached_property
    def digest(self) -> str:
        """A fingerprint of the names and the values."""
        head = repr((self.name, self.columns, self.values.shape)).encode()
        return hashlib.sha256(head + self.values.tobytes()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dataset) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @property
    def title(self) -> str:
        """What to call it on a page."""
        return DATASETS[self.name].title if self.name in DATASETS else self.name

    @property
    def errors(self) -> Floats | None:
        """The standard error of each value, if it is a built-in series that has them."""
        source = DATASETS.get(self.name)
        if source is None or source.errors is None:
            return None
        whole = np.array_equal(self.values, _built_in(self.name).values)
        return source.errors()[:, None] if whole else None


class BuiltIn(NamedTuple):
    """A series of levels that needs no file. The target is its "log-returns", or with "none" it."""

    title: str
    summary: str
    levels: Callable[[], pd.Series]
    transform: str = "log-returns"
    errors: Callable[[], Floats] | None = None
    model: str = ""  # the one model that it was made for, if any


def _sp500() -> pd.Series:
    return load("arch.data.sp500").load()["Adj Close"]


def _us_gdp() -> pd.Series:
    levels: pd.Series = load("statsmodels.datasets.macrodata").load_pandas().data["realgdp"]
    return levels.set_axis(pd.date_range("1959-01-01", periods=len(levels), freq="QS"))


DATASETS = {
    "sp500": BuiltIn("S&P 500", "Daily log returns, 1999 to 2018, from the arch package.", _sp500),
    "us-gdp": BuiltIn(
        "US GDP growth",
        "Quarterly log growth of real GDP, 1959 to 2009, from statsmodels.",
        _us_gdp,
    ),
    "five-buckets": BuiltIn(
        "Nature's five buckets",
        "The level in the last of five buckets, with known errors. The simulator has only three.",
        lambda: pd.Series(nature()[0], name="level"),
        "none",
        lambda: nature()[1],
        Buckets.name,
    ),
}


@cache
def _built_in(name: str) -> Dataset:
    levels = DATASETS[name].levels()
    values = levels.to_numpy()
    if DATASETS[name].transform == "log-returns":
        values = np.diff(np.log(values))
    return Dataset(name, (str(levels.name),), values[:, None])


def as_dataset(data: Any) -> Dataset:
    """Accept a built-in name, an array, a Series or a DataFrame."""
    if isinstance(data, Dataset):
        return data
    if isinstance(data, str):
        return _built_in(known_name("data set", data, DATASETS))
    try:
        table = pd.DataFrame(data)
    except (TypeError, ValueError):
        raise InputError("The data must be a series of numbers, or a table of them.") from None
    for name, column in table.items():
        if len(column) and column.dtype.kind not in "fiub":
            raise InputError(f"Column {quoted(name)} of the data does not hold numbers: drop it.")
    values = table.to_numpy(dtype=float, na_value=np.nan)
    return Dataset("your data", tuple(map(str, table.columns)), values)
