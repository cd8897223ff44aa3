"""A study's rounds as JSON. An array is its shape, its type and its bytes in base 64."""

import base64
from collections.abc import Iterable
from typing import Any

import numpy as np

from calibration.runs.study import Round, Study

_TYPES = {"f": "<f8", "i": "<i8", "u": "<i8", "b": "|b1"}  # by NumPy's kind; never an object


def row_of_round(added: Round) -> dict[str, Any]:
    """Describe a round."""
    return {name: _packed(value) for name, value in added.items()}


def add_rounds(study: Study, rows: Iterable[dict[str, Any]]) -> None:
    """Add saved rounds, checking that each belongs where it stands."""
    for row in rows:
        sound = (
            row["number"] == len(study.rounds) + 1
            and not study.finished
            and study.spent <= row["spent"] <= study.budget
            and isinstance(row["done"], bool)
            and row["seconds"] >= 0
        )
        if not sound:
            raise ValueError(f"round {len(study.rounds) + 1} is not valid")
        study.rounds.append({name: _unpacked(value) for name, value in row.items()})


def _packed(value: Any) -> Any:
    if isinstance(value, np.ndarray) or (isinstance(value, float) and not np.isfinite(value)):
        array = np.asarray(value)
        kind = _TYPES[array.dtype.kind]
        content = base64.b64encode(array.astype(kind).tobytes()).decode()
        return {"shape": array.shape, "type": kind, "base64": content}
    return value.item() if isinstance(value, np.generic) else value


def _unpacked(value: Any) -> Any:
    if not isinstance(value, dict) or set(value) != {"shape", "type", "base64"}:
        return value
    if value["type"] not in _TYPES.values():
        raise ValueError("an array's type is unknown")
    array = np.frombuffer(base64.b64decode(value["base64"], validate=True), value["type"])
    return array.reshape(value["shape"]).copy() if value["shape"] else array.item()
