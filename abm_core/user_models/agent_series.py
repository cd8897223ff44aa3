"""Reads MECHANISM: the outputs of a user's model that show its agents, and are not fitted."""

from collections.abc import Sequence
from typing import Any

from abm_core.errors import quoted

MOST_PANELS, MOST_SERIES = 6, 12


def read_mechanism(
    declared: Any, outputs: Sequence[str], key: str
) -> tuple[dict[str, tuple[str, ...]], tuple[str, ...]]:
    """Return the outputs by the title of their panel, or else a caution that says why not.

    Nothing is refused, as a file may use the name for a purpose of its own.
    """
    if isinstance(declared, list) and all(name in outputs for name in declared):
        declared = {name: name for name in declared}
    if not isinstance(declared, dict) or not declared:
        return {}, ()
    groups = {
        title: tuple(names) if isinstance(names, list) else (names,)
        for title, names in declared.items()
    }
    named = [name for names in groups.values() for name in names]
    if unknown := [name for name in named if name not in outputs]:
        fault = f"{quoted(unknown[0])} is none of its outputs ({', '.join(outputs)})"
    elif set(named) == set(outputs):
        fault = "it would leave no output to fit"
    elif len(groups) > MOST_PANELS or not all(0 < len(n) <= MOST_SERIES for n in groups.values()):
        fault = f"it may have {MOST_PANELS} panels, each with 1 to {MOST_SERIES} outputs"
    else:
        return groups, ()
    return {}, (f"Its {key} is not used, as {fault}.",)
