"""Results beside parameters in one table, whatever the parameters are called."""

from collections.abc import Mapping
from typing import Any

import pandas as pd


def with_columns(table: pd.DataFrame, columns: Mapping[str, Any]) -> pd.DataFrame:
    """Return a copy with more columns. A name that is taken gets a trailing underscore."""
    table = table.copy()
    for name, column in columns.items():
        while name in table:
            name += "_"
        table[name] = pd.Series(column, table.index).copy()
    return table
