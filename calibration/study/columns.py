"""Results beside parameters in one table, whatever the parameters are called."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from abm_core import Parameter
from abm_core.arrays import Floats


def typed_table(parameters: Sequence[Parameter], points: Floats) -> pd.DataFrame:
    """Tabulate points (n, d), with whole numbers as integers and choices as themselves."""
    columns = {}
    for each, numbers in zip(parameters, points.T, strict=True):
        if each.choices:
            mixed = len(set(map(type, each.choices))) > 1  # pandas would turn 1 into 1.0
            choices = pd.Series(each.choices, dtype=object if mixed else None)
            columns[each.name] = choices.iloc[numbers.astype(int)].reset_index(drop=True)
        else:
            columns[each.name] = pd.Series(numbers.astype("int64") if each.integer else numbers)
    return pd.DataFrame(columns)


def with_columns(table: pd.DataFrame, columns: Mapping[str, Any]) -> pd.DataFrame:
    """Return a copy with more columns. A name that is taken gets a trailing underscore."""
    table = table.copy()
    for name, column in columns.items():
        while name in table:
            name += "_"
        table[name] = pd.Series(column, table.index).copy()
    return table


def with_free_index(table: pd.DataFrame) -> pd.DataFrame:
    """Rename the index's levels in the same way, so that no header is written twice."""
    names = []
    for name in table.index.names:
        while name is not None and name in table:
            name += "_"
        names.append(name)
    return table.rename_axis(index=names)
