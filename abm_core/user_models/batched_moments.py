"""Turns what a user's `moments` function returned for each series into one array."""

from collections.abc import Callable

import numpy as np

from abm_core.arrays import Floats
from abm_core.errors import quoted
from abm_core.own_moments import OwnValues
from abm_core.user_models.worker.measuring import Measured


class BatchedMoments:
    """An `OwnMoments`. Its names are those that the function first returned, in that order."""

    def __init__(
        self, name: str, measure: Callable[[Floats, tuple[str, ...]], list[Measured]]
    ) -> None:
        self._name, self._measure = name, measure
        self._keys: dict[tuple[str, ...], tuple[str, ...]] = {}

    def __call__(self, series: Floats, columns: tuple[str, ...]) -> OwnValues:
        columns = tuple(columns)
        rows = self._measure(np.asarray(series, dtype=float), columns) if len(series) else []
        if first := next((row for row in rows if not isinstance(row, str)), None):
            self._keys.setdefault(columns, tuple(first))
        keys = self._keys.get(columns, ())
        values = np.full((len(rows), len(keys)), np.nan)
        failures = {}
        for place, row in enumerate(rows):
            if isinstance(row, str):
                failures[place] = row
            elif odd := sorted(set(row) ^ set(keys)):
                failures[place] = (
                    f"it returns {quoted(odd[-1])} for some series only: "
                    "return the same names every time"
                )
            else:
                values[place] = [row[key] for key in keys]
        return OwnValues(tuple(key or self._name for key in keys), values, failures)
