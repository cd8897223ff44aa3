"""Which outputs a name such as `mean`, `prey:mean` or `prey:wolves:correlation` applies to."""

from dataclasses import dataclass
from itertools import combinations

from abm_core.errors import InputError, known_name, quoted
from abm_core.statistics.catalogue import Kind, kind_of
from abm_core.statistics.own import is_own


@dataclass(frozen=True)
class AppliedStatistic:
    """A built-in statistic of one numbered output, or of two."""

    kind: Kind
    outputs: tuple[int, ...]
    name: str
    label: str

    @property
    def meaning(self) -> str:
        """A few words on what it measures."""
        return self.kind.meaning

    @property
    def identity(self) -> tuple[object, ...]:
        """What every way of naming this number has in common."""
        if self.kind.mirror and self.outputs[0] > self.outputs[1]:
            return self.kind.mirror, self.outputs[::-1]
        return self.kind.same_as or self.kind.name, self.outputs


def check_name(name: str) -> None:
    """Refuse a name that no problem could accept, whatever its outputs."""
    if not is_own(name):
        _split(name)


def resolve(name: str, outputs: tuple[str, ...]) -> list[AppliedStatistic]:
    """Return the built-in statistics that a name stands for."""
    where, kind = _split(name)
    if kind.pair and len(outputs) < 2:
        raise InputError(
            f"The moment {quoted(name)} compares two outputs, and only {quoted(outputs[0])} is "
            "fitted: drop it, or fit another output."
        )
    chosen: list[tuple[int, ...]]
    if not where:
        chosen = list(combinations(range(len(outputs)), 2 if kind.pair else 1))
    elif kind.pair:
        chosen = [_pair(name, where, outputs)]
    else:
        chosen = [(_output(where, outputs),)]
    return [_applied(kind, numbers, outputs) for numbers in chosen]


def _split(name: str) -> tuple[str, Kind]:
    # An output's name may hold colons, and a statistic's never does.
    where, colon, statistic = str(name).rpartition(":")
    kind = kind_of(statistic.strip())
    if colon and (not where or (kind.pair and ":" not in where[1:-1])):
        needs, form = ("two outputs", "first:second") if kind.pair else ("an output", "output")
        raise InputError(
            f"The moment {quoted(name)} must name {needs} or none: write "
            f"'{form}:{kind.name}', or '{kind.name}' for all."
        )
    return where, kind


def _matches(text: str, outputs: tuple[str, ...]) -> list[int]:
    exact = [number for number, output in enumerate(outputs) if output == text]
    loose = text.strip().casefold()
    return exact or [n for n, output in enumerate(outputs) if output.strip().casefold() == loose]


def _output(text: str, outputs: tuple[str, ...]) -> int:
    found = _matches(text, outputs)
    if not found:
        known_name("fitted output", text, outputs)
    if len(found) > 1:
        raise InputError(
            f"{quoted(text)} could be the output {quoted(outputs[found[0]])} or "
            f"{quoted(outputs[found[1]])}: write it as the model does."
        )
    return found[0]


def _pair(name: str, where: str, outputs: tuple[str, ...]) -> tuple[int, int]:
    cuts = [(where[:at], where[at + 1 :]) for at, letter in enumerate(where) if letter == ":"]
    known = [sum(bool(_matches(half, outputs)) for half in cut) for cut in cuts]
    if known.count(2) > 1:
        raise InputError(
            f"The moment {quoted(name)} could be of more than one pair of outputs: rename the "
            "outputs without colons."
        )
    first, second = (_output(half, outputs) for half in cuts[known.index(max(known))])
    if first == second:
        raise InputError(f"The moment {quoted(name)} names one output twice: name two.")
    return first, second


def _applied(kind: Kind, numbers: tuple[int, ...], outputs: tuple[str, ...]) -> AppliedStatistic:
    if len(outputs) == 1:
        return AppliedStatistic(kind, numbers, kind.name, kind.label)
    named = [outputs[number] for number in numbers]
    label = kind.label.format(*named) if kind.pair else f"{named[0]}: {kind.label}"
    name = ":".join([*named, kind.name])
    # An output called `own` takes a capital, so as not to be read as the model's own function.
    return AppliedStatistic(
        kind, numbers, name[0].upper() + name[1:] if is_own(name) else name, label
    )
