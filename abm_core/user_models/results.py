"""What a simulation gives, as read from a worker's reply."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from abm_core.user_models.worker.messages import Message
from abm_core.user_models.worker.tables import ReturnedTable

_ROUNDING = 1e-9  # of a column's size; a worker does its linear algebra on one thread


class Failure(NamedTuple):
    """Why a simulation gave nothing.

    Attributes:
        of_form: for a wrong type or header.
        slow: for a hang.
        uncopied: for want of a copy of its folder.
    """

    reason: str
    of_form: bool = False
    slow: bool = False
    uncopied: bool = False


Result = ReturnedTable | Failure


def result_of(message: Message) -> Result:
    """Read the reply for one simulation."""
    reply, payload = message
    if "failure" in reply:
        return _failure(reply)
    shape, names, unread, numbers = reply["table"]
    return ReturnedTable(
        np.frombuffer(payload).reshape(shape), tuple(names), tuple(unread), numbers
    )


def results_of(part: Message) -> list[Result]:
    """Read a part of the reply for a batch."""
    values, start = np.frombuffer(part[1]), 0
    results: list[Result] = []
    for each in part[0]["results"]:
        if isinstance(each, dict):
            results.append(_failure(each))
            continue
        if each is not None:
            shape, about = each[0], (tuple(each[1]), tuple(each[2]), each[3])
            size = shape[0] * shape[1]
        results.append(ReturnedTable(values[start : start + size].reshape(shape), *about))
        start += size
    return results


def identical(table: ReturnedTable, result: Result) -> bool:
    """Whether a result is that table, to the last bit."""
    return isinstance(result, ReturnedTable) and np.array_equal(
        result.values, table.values, equal_nan=True
    )


def alike(first: Message, second: Message) -> bool:
    """Whether both failed, or both gave one table but for rounding."""
    one, other = result_of(first), result_of(second)
    if isinstance(one, Failure) or isinstance(other, Failure):
        return isinstance(one, Failure) and isinstance(other, Failure)
    if one.values.shape != other.values.shape:
        return False
    rounding = _ROUNDING * np.abs(one.values).max(0, where=np.isfinite(one.values), initial=0)
    return np.allclose(one.values, other.values, rtol=0, atol=rounding, equal_nan=True)


def _failure(reply: Mapping[str, Any]) -> Failure:
    return Failure(reply["failure"], *(reply.get(flag, False) for flag in Failure._fields[1:]))
