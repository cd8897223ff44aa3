"""The one error that a user's mistake raises, and the checks that word it."""

import difflib
import math
from collections.abc import Collection
from typing import Any


class InputError(ValueError):
    """A user's mistake. The message is one sentence that names the cause and the mend.

    It is a `ValueError`. The command and the dashboard show its message without a traceback.

    Example:
        >>> from fitscape import InputError, Problem
        >>> try:
        ...     Problem("ar1", free="alfa")
        ... except InputError as error:
        ...     print(error)
        Unknown ar1 parameter 'alfa': did you mean 'alpha'?
    """


class FitscapeWarning(UserWarning):
    """Something about a problem that may make its answer wrong. The message names the mend.

    Example:
        >>> import warnings
        >>> from fitscape import FitscapeWarning, Problem
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     problem = Problem("ar1", data=[100, 101, 99, 102] * 10)
        >>> [each.category is FitscapeWarning for each in caught]
        [True]
    """


def quoted(value: object) -> str:
    """Show a user's value on one short line."""
    text = repr(str(value))
    return text if len(text) <= 60 else text[:56] + "..." + text[-1]


def known_name(kind: str, name: object, known: Collection[str]) -> str:
    """Return `name` if it is known; otherwise raise, suggesting the nearest."""
    if isinstance(name, str) and name in known:
        return name
    if (nearest := nearest_name(name, known)) is not None:
        raise InputError(f"Unknown {kind} {quoted(name)}: did you mean {quoted(nearest)}?")
    mend = f"choose from {', '.join(known)}" if known else "there are none"
    raise InputError(f"Unknown {kind} {quoted(name)}: {mend}.")


def nearest_name(name: object, known: Collection[str], likeness: float = 0.5) -> str | None:
    """The known name that was probably meant, if any is alike enough on a scale of 0 to 1."""
    by_lower_case = {option.lower(): option for option in known}
    found = difflib.get_close_matches(str(name).lower()[:100], by_lower_case, 1, likeness)
    return by_lower_case[found[0]] if found else None


def finite_number(what: str, value: Any) -> float:
    """Return `value` as a finite float."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{_sentence_case(what)} must be a finite number, not {quoted(value)}.")
    return number


def whole_number(what: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an integer from `low` to `high`."""
    try:
        number = int(value)
        exact = isinstance(value, str) or number == value
    except (TypeError, ValueError, OverflowError):
        exact = False
    if not exact or not low <= number <= high:
        raise InputError(
            f"{_sentence_case(what)} must be a whole number from {low:,} to {high:,}, "
            f"not {quoted(value)}."
        )
    return number


def _sentence_case(text: str) -> str:
    return text[0].upper() + text[1:]
