"""Series from files as people save them: bytes, to a grid, to a table, to a `Reading`."""

from abm_core.datafiles.choices import TRANSFORMS, Choices, UnsettledError
from abm_core.datafiles.reading import Reading, read_table
from abm_core.datafiles.sources import load_table, read_data, table_of

__all__ = [
    "TRANSFORMS",
    "Choices",
    "Reading",
    "UnsettledError",
    "load_table",
    "read_data",
    "read_table",
    "table_of",
]
