"""Which column of the data is fitted to which output of the model."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from abm_core import InputError, Model
from abm_core.datafiles.names import plain
from abm_core.datasets import Dataset
from abm_core.errors import known_name, quoted

_UNNAMED = re.compile(r"x?\d*")  # as pandas numbers columns, and as Fitscape numbers outputs


class Matching(NamedTuple):
    """The fitted outputs, the data with one column for each of them, and what to say of it."""

    outputs: tuple[str, ...]
    data: Dataset
    remarks: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()


def chosen_outputs(model: Model, asked: Sequence[str]) -> tuple[str, ...]:
    """Check the names of the outputs that a user asked to fit, whatever their case."""
    known = [output.name for output in model.outputs]
    chosen = tuple(_namesake(name, known) or known_name("output", name, known) for name in asked)
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError("List the outputs to fit: at least one, and each once.")
    return chosen


def match(model: Model, data: Dataset, asked: tuple[str, ...] | None) -> Matching:
    """Pair columns and outputs by name, and by position only if no name could contradict that.

    Raises:
        InputError: if the names match in part, or the counts differ.
    """
    known = [output.name for output in model.outputs]
    wanted = asked or model.fitted
    namesakes = [_namesake(column, known) for column in data.columns]
    if not any(namesakes):
        return _by_position(model, data, wanted)
    if twice := [name for name in known if namesakes.count(name) > 1]:
        raise InputError(f"Two columns are named after the output {quoted(twice[0])}: drop one.")
    kept = [place for place, name in enumerate(namesakes) if name and name in (asked or known)]
    outputs = tuple(str(namesakes[place]) for place in kept)
    strangers = [column for column, name in zip(data.columns, namesakes, strict=True) if not name]
    unmatched = [name for name in wanted if name not in outputs]
    if unmatched and strangers:
        raise InputError(
            f"The column {quoted(strangers[0])} is named after no output, and the output "
            f"{quoted(unmatched[0])} has no column: rename one, or choose the outputs to fit."
        )
    if unmatched and asked:
        raise InputError(f"The data has no column for the output {quoted(unmatched[0])}: add one.")
    unused = [column for place, column in enumerate(data.columns) if place not in kept]
    remarks = (f"Not fitted, of the data's columns: {_listed(unused)}.",) if unused else ()
    return Matching(outputs, data.only(kept), remarks)


def _by_position(model: Model, data: Dataset, wanted: tuple[str, ...]) -> Matching:
    if len(data.columns) != len(wanted):
        raise InputError(
            f"The data has {len(data.columns)} column(s) but {model.name} fits {len(wanted)} "
            f"({', '.join(wanted)}): give one column for each, or name them after the outputs."
        )
    pairs = list(zip(data.columns, wanted, strict=True))
    if len(pairs) == 1 or all(_UNNAMED.fullmatch(column) for column in data.columns):
        return Matching(wanted, data)
    for column, own in pairs:
        for other in wanted:
            if _resembles(column, other) and not _resembles(column, own):
                raise InputError(
                    f"The column {quoted(column)} looks like the output {quoted(other)}, but "
                    f"stands where {quoted(own)} does: name the columns after the outputs."
                )
    if all(_resembles(*pair) for pair in pairs):
        return Matching(wanted, data)
    paired = ", ".join(f"{quoted(column)} to {quoted(output)}" for column, output in pairs)
    caution = (
        f"No column is named after an output, so they are paired in order: {paired}. "
        "Give both the same names to be sure."
    )
    return Matching(wanted, data, cautions=(caution,))


def _namesake(name: str, known: Sequence[str]) -> str | None:
    """The one known name that is the same but for case and punctuation."""
    alike = [each for each in known if plain(each) == plain(name) != ""]
    return name if name in known else alike[0] if len(alike) == 1 else None


def _resembles(column: str, output: str) -> bool:
    """Whether one name's words are all in the other, or they begin alike, as wolf and wolves do."""
    first, second = (set(plain(name).split()) for name in (column, output))
    same_stem = min(len(column), len(output)) >= 3 and plain(column)[:3] == plain(output)[:3]
    return bool(first and second) and (first <= second or second <= first or same_stem)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names))
