"""Observed series: the built-in ones, and anything a user passes as `data=`."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm_core.arrays import Floats
from abm_core.clock import Clock, Schedule
from abm_core.errors import InputError, known_name, quoted
from abm_core.lazy import load
from abm_core.limits import MAX_LENGTH
from abm_core.models.buckets import Buckets, nature
from abm_core.models.caiani import Caiani
from abm_core.published import (
    FRANKE_WESTERHOFF,
    FRANKE_WESTERHOFF_DAYS,
    FRANKE_WESTERHOFF_ESTIMATE,
    franke_westerhoff_covariance,
)


class Panel(NamedTuple):
    """The units whose rows lie end to end in a data set."""

    labels: tuple[str, ...]
    sizes: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Dataset:
    """Finite values of shape (length, columns), oldest first. Equal by content.

    Attributes:
        clock: when each row was observed; None if they are one step apart.
        stated_errors: each value's standard error, NaN where it has none; or None.
        panel: its units, if it has several.
        gaps: how many rows of a table in memory were dropped for a missing value.
        remarks, cautions: what its reading left out, and what of that the user may have wanted.
        notes: for a file, the whole account of how it was read.
    """

    name: str
    columns: tuple[str, ...]
    values: Floats
    clock: Clock | None = None
    stated_errors: Floats | None = None
    panel: Panel | None = None
    gaps: int = 0
    remarks: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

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
        if self.clock is not None and not self.clock.dated:
            counting = Clock.counting(self.sizes).times
            if np.array_equal(self.clock.elapsed(self.sizes), counting):
                object.__setattr__(self, "clock", None)
        if sum(self.sizes) != len(values) or min(self.sizes) < 1:
            raise InputError("The sizes of a panel's units must add up to its rows.")
        if self.stated_errors is not None:
            if self.stated_errors.shape != values.shape:
                raise InputError("Name one column of errors for each column of values.")
            if (self.stated_errors <= 0).any():
                raise InputError("Some standard errors are not above 0: mend them, or drop them.")

    @cached_property
    def digest(self) -> str:
        """A fingerprint of the names and the values."""
        head = repr((self.name, self.columns, self.values.shape)).encode()
        layout = repr(self._layout()).encode()
        return hashlib.sha256(head + self.values.tobytes() + layout).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dataset) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @property
    def title(self) -> str:
        """What to call it on a page."""
        return DATASETS[self.name].title if self.name in DATASETS else self.name

    @property
    def length_behind(self) -> int:
        """For built-in published numbers, the length of the series behind them; or else 0."""
        return DATASETS[self.name].length if self.name in DATASETS else 0

    @property
    def covariance_behind(self) -> Floats | None:
        """For built-in published numbers, how they vary over resamples of the series behind."""
        source = DATASETS.get(self.name)
        if source is None or source.covariance is None:
            return None
        return source.covariance() if self.columns == _built_in(self.name).columns else None

    @property
    def sizes(self) -> tuple[int, ...]:
        """The rows in each unit. There is one unit, unless it is a panel."""
        return self.panel.sizes if self.panel else (len(self.values),)

    @property
    def units(self) -> list[Floats]:
        """The values of each unit."""
        return np.split(self.values, np.cumsum(self.sizes)[:-1])

    @property
    def longest_unit(self) -> Floats:
        """The values of the unit with most rows."""
        return max(self.units, key=len)

    def schedule(self, time_step: float | str | None = None) -> Schedule:
        """The step of a simulation that each row stands for, as in `Clock.schedule`."""
        return (self.clock or Clock.counting(self.sizes)).schedule(self.sizes, time_step)

    def only(self, columns: Sequence[int]) -> "Dataset":
        """Return it with some of its columns, by their places."""
        if (places := list(columns)) == list(range(len(self.columns))):
            return self
        errors = None if self.stated_errors is None else self.stated_errors[:, places]
        names = tuple(self.columns[place] for place in places)
        return replace(self, columns=names, values=self.values[:, places], stated_errors=errors)

    def with_errors(self, errors: Floats) -> "Dataset":
        """Return it with standard errors: a column for each of its own, or one for all."""
        every = np.repeat(errors, len(self.columns), axis=1) if errors.shape[1] == 1 else errors
        return replace(self, stated_errors=every)

    def to_plain(self) -> dict[str, Any]:
        """Describe it as JSON data."""
        plain = {"name": self.name, "columns": self.columns, "values": self.values.tolist()}
        return plain | self._layout()

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Dataset":
        """Read what `to_plain` wrote."""
        clock, errors, panel = (plain.get(key) for key in ("clock", "errors", "panel"))
        if clock is not None:
            times, origins = (np.array(clock[key], dtype=float) for key in ("times", "origins"))
            clock = Clock(times, tuple(origins.tolist()), bool(clock["dated"]))
        if panel is not None:
            panel = Panel(tuple(map(str, panel["labels"])), tuple(map(int, panel["sizes"])))
        errors = None if errors is None else np.array(errors, dtype=float)
        return cls(plain["name"], tuple(plain["columns"]), plain["values"], clock, errors, panel)

    def _layout(self) -> dict[str, Any]:
        """Its times, errors and units, as far as it has them."""
        layout: dict[str, Any] = {}
        if (clock := self.clock) is not None:
            times = clock.times.tolist()
            layout["clock"] = {"times": times, "origins": clock.origins, "dated": clock.dated}
        if (errors := self.stated_errors) is not None:
            layout["errors"] = np.where(np.isnan(errors), np.array(None), errors).tolist()
        if self.panel is not None:
            layout["panel"] = self.panel._asdict()
        return layout

    @property
    def errors(self) -> Floats | None:
        """The standard error of each value, if they were stated or come with a built-in series."""
        if self.stated_errors is not None:
            return self.stated_errors
        source = DATASETS.get(self.name)
        if source is None or source.errors is None:
            return None
        whole = np.array_equal(self.values, _built_in(self.name).values)
        return source.errors()[:, None] if whole else None


class BuiltIn(NamedTuple):
    """Levels that need no file. The target is their "log-returns", or with "none" they."""

    title: str
    summary: str
    levels: Callable[[], pd.Series | pd.DataFrame]
    transform: str = "log-returns"
    errors: Callable[[], Floats] | None = None
    model: str = ""  # the one model that it was made for, if any
    length: int = 0  # if it is published numbers instead, that of the series behind them
    estimate: Mapping[str, float] | None = None  # of that model, as published with them
    covariance: Callable[[], Floats] | None = None  # from resampling the series behind them
    filter: str = ""  # that it needs, if it is levels


def _sp500() -> pd.Series:
    return load("arch.data.sp500").load()["Adj Close"]


def _macrodata() -> pd.DataFrame:
    table: pd.DataFrame = load("statsmodels.datasets.macrodata").load_pandas().data
    return table.set_axis(pd.date_range("1959-01-01", periods=len(table), freq="QS"))


def _us_gdp() -> pd.Series:
    return _macrodata()["realgdp"]


def _us_macro() -> pd.DataFrame:
    """Stand-ins for six of the seven series to which Barde (2022) fits Caiani's economy."""
    table = _macrodata()
    levels = {
        "gdp_growth": table["realgdp"] / table["pop"],
        "consumption_growth": table["realcons"] / table["pop"],
        "investment_growth": table["realinv"] / table["pop"],
        "inflation": table["cpi"],
    }
    series = 100 * pd.DataFrame(levels).apply(np.log).diff()
    series.insert(3, "labour", 100 - table["unemp"])
    series.insert(4, "rate", table["tbilrate"] / 4)
    kept = series.tail(Caiani.usual_length)  # as long as a run, so that simulations serve both
    return kept.assign(labour=kept["labour"] - kept["labour"].mean())


def _us_economy() -> pd.DataFrame:
    data = _macrodata()
    columns = {"gdp": data["realgdp"], "consumption": data["realcons"]}
    columns |= {"investment": data["realinv"], "unemployment": data["unemp"] / 100}
    return pd.DataFrame(columns)


DATASETS = {
    "sp500": BuiltIn("S&P 500", "Daily log returns, 1999 to 2018, from the arch package.", _sp500),
    "us-gdp": BuiltIn(
        "US GDP growth",
        "Quarterly log growth of real GDP, 1959 to 2009, from statsmodels.",
        _us_gdp,
    ),
    "us-macro": BuiltIn(
        "Six US series",
        "Growth of GDP, consumption and investment a head, the share in work, the Treasury bill "
        "rate and consumer-price inflation: 200 quarters to 2009, from statsmodels. Barde used "
        "hours worked, the federal funds rate, the GDP deflator and wages, so expect other "
        "estimates than his.",
        _us_macro,
        "none",
        model=Caiani.name,
    ),
    "us-accounts": BuiltIn(
        "US national accounts",
        "Quarterly real GDP, consumption and investment, and the unemployment rate, 1959 to 2009, "
        "from statsmodels. They are levels, so they need a filter.",
        _us_economy,
        "none",
        model="keynes-schumpeter",
        filter="log-band-pass",
    ),
    "five-buckets": BuiltIn(
        "Nature's five buckets",
        "The level in the last of five buckets, with known errors. The simulator has only three.",
        lambda: pd.Series(nature()[0], name="level"),
        "none",
        lambda: nature()[1],
        Buckets.name,
    ),
    "franke-westerhoff-2012": BuiltIn(
        "Franke and Westerhoff's nine moments",
        "As they published them for the S&P 500 of 1980 to 2007, with their errors.",
        lambda: pd.Series({name: each.value for name, each in FRANKE_WESTERHOFF.items()}),
        "none",
        lambda: np.array([each.standard_error for each in FRANKE_WESTERHOFF.values()]),
        "franke-westerhoff",
        FRANKE_WESTERHOFF_DAYS,
        FRANKE_WESTERHOFF_ESTIMATE,
        franke_westerhoff_covariance,
    ),
}


@cache
def _built_in(name: str) -> Dataset:
    source = DATASETS[name]
    levels = source.levels()
    values = levels.to_numpy()
    if source.length and source.errors is not None:
        return Dataset(name, tuple(levels.index), values[None], stated_errors=source.errors()[None])
    table = pd.DataFrame(levels)
    values = table.to_numpy()
    if source.transform == "log-returns":
        values = np.diff(np.log(values), axis=0)
    return Dataset(name, tuple(map(str, table.columns)), values)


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
