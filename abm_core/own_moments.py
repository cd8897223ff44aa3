"""What a user's own moments are to the rest of Fitscape, wherever their code runs."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from abm_core.arrays import Floats

MODELS_OWN = "own"  # in a list of moments, stands for the `moments` function of the model's file


class OwnValues(NamedTuple):
    """Some named statistics of k series.

    Attributes:
        names: the keys that the function returns; its own name, if it returns one number.
        values: (k, names). A row is NaN if the function raised.
        failures: by row, the reason that it raised.
    """

    names: tuple[str, ...]
    values: Floats
    failures: Mapping[int, str]


class OwnMoments(Protocol):
    """A user's function, applied to many series."""

    def __call__(self, series: Floats, columns: tuple[str, ...]) -> OwnValues:
        """Measure series of shape (k, length, columns), each given to it as a DataFrame."""
