"""Every state of a figure, worked out ahead so that a browser can play it with no server."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats


class FrameTable(NamedTuple):
    """One field of the traces whose `meta` is `role`, with a leading axis for each name in `by`.

    The role `title0` is the first panel's title, and its field is "text".
    """

    role: str
    field: str
    by: tuple[str, ...]
    values: np.ndarray


class Grip(NamedTuple):
    """A marker that can be dragged, and the names that it sets across and up; "" sets none."""

    role: str
    label: str
    names: tuple[str, str]


@dataclass(frozen=True)
class Frames:
    """`stops` holds each name's values. The roles in `hidden` are left out while it moves."""

    stops: Mapping[str, Floats]
    tables: Sequence[FrameTable]
    grips: Sequence[Grip] = ()
    hidden: Sequence[str] = ()

    def place(self, name: str, value: float) -> int:
        """The index of the nearest stop."""
        return int(np.abs(self.stops[name] - value).argmin())

    def fill(self, figure: go.Figure, values: Mapping[str, float]) -> go.Figure:
        """Give a figure the frame at some values."""
        for role, field, by, table in self.tables:
            cells = table[tuple(self.place(name, values[name]) for name in by)]
            if field == "text":
                figure.layout.annotations[int(role.removeprefix("title"))].text = str(cells)
            else:
                figure.update_traces({field: np.atleast_1d(cells)}, selector={"meta": role})
        return figure

    def to_plain(self, values: Mapping[str, float]) -> dict[str, Any]:
        """What the browser needs, while the figure shows these values."""
        return {
            "stops": {name: stops.tolist() for name, stops in self.stops.items()},
            "values": dict(values),
            "tables": [_plain(table) for table in self.tables],
            "grips": [grip._asdict() for grip in self.grips],
            "hidden": list(self.hidden),
        }


def _plain(table: FrameTable) -> dict[str, Any]:
    plain: dict[str, Any] = {"role": table.role, "field": table.field, "by": table.by}
    if table.field == "text":
        return plain | {"texts": table.values.ravel().tolist()}
    with np.errstate(over="ignore"):  # what is past single precision is off any chart too
        packed = table.values.astype("<f4").tobytes()
    return plain | {"bytes": base64.b64encode(packed).decode()}
