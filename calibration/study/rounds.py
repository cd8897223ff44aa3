"""What one round of a study adds, as a typed record and as a stored row.

A row is JSON. An array in it is its shape, its type and its bytes in base 64.
"""

import base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import MISSING, Field, dataclass, field, fields
from functools import cache
from typing import Any, TypeVar

import numpy as np

Row = dict[str, Any]
Wanted = TypeVar("Wanted")

_TYPES = {"f": "<f8", "i": "<i8", "u": "<i8", "b": "|b1"}  # by NumPy's kind; never an object


def stored_as(key: str, default: Any = MISSING) -> Any:
    """Declare a field whose key in a stored row is not its name."""
    return field(default=default, metadata={"key": key})


@dataclass(frozen=True, kw_only=True, eq=False)
class Round(Mapping[str, Any]):
    """What every round records. A subclass adds arrays and plain JSON data.

    A field whose default is None is stored only when it is set. A round also reads as a mapping
    of its stored keys, since a user's sampler may make and read its rounds as dicts.

    Attributes:
        spent: the budget used so far, this round included.
        done: whether the study ends here. Left unset, it ends when the budget is spent.
        number, seconds: its place, from 1, and the time that it took. The loop fills them in.
        extra: whatever a dict held beyond the fields.
    """

    spent: int
    done: bool | None = None
    number: int = 0
    seconds: float = 0.0
    extra: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, key: str) -> Any:
        return self._by_key()[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_key())

    def __len__(self) -> int:
        return len(self._by_key())

    def to_row(self) -> Row:
        """Describe it as JSON data."""
        return {key: _packed(value) for key, value in self._by_key().items()}

    def _by_key(self) -> dict[str, Any]:
        stored = {
            key: value
            for key, each in _fields_by_key(type(self)).items()
            if (value := getattr(self, each.name)) is not None or each.default is not None
        }
        return {**stored, **self.extra}


def typed_round(values: Mapping[str, Any], types: Sequence[type[Round]]) -> Round:
    """Make a record of some values. Of `types`, it has the one that takes most of their keys.

    Raises ValueError if each of the types needs a key that is missing.
    """
    if isinstance(values, Round):
        return values
    complete = [each for each in types if _needed_keys(each) <= values.keys()]
    if not complete:
        raise ValueError(f"no kind of round has just the fields {', '.join(values)}")
    chosen = max(complete, key=lambda each: len(_fields_by_key(each).keys() & values.keys()))
    known = _fields_by_key(chosen)
    # An optional field that is None is not stored, so a dict's explicit None is kept as an extra.
    unset = {key for key in values.keys() - _needed_keys(chosen) if values[key] is None}
    own = {key: value for key, value in values.items() if key in known and key not in unset}
    extra = {key: value for key, value in values.items() if key not in own}
    return chosen(**{known[key].name: value for key, value in own.items()}, extra=extra)


def read_round(row: Row, types: Sequence[type[Round]]) -> Round:
    """Read what `Round.to_row` wrote."""
    return typed_round({key: _unpacked(value) for key, value in row.items()}, types)


def of_type(rounds: Iterable[object], wanted: type[Wanted]) -> list[Wanted]:
    """Return the rounds of one phase, in order."""
    return [each for each in rounds if isinstance(each, wanted)]


@cache
def _fields_by_key(record: type[Round]) -> dict[str, Field]:
    declared = (each for each in fields(record) if each.name != "extra")
    return {each.metadata.get("key", each.name): each for each in declared}


def _needed_keys(record: type[Round]) -> set[str]:
    return {
        key
        for key, each in _fields_by_key(record).items()
        if each.default is MISSING and each.default_factory is MISSING
    }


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
