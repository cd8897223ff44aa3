"""Two models side by side: which of their parameters and outputs answer to each other."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from abm_core import InputError, Model, Parameter
from abm_core.arrays import Floats
from abm_core.datafiles.names import plain
from abm_core.errors import known_name, quoted
from abm_core.parameters import Value
from calibration.problem import Problem
from calibration.problem.space import Space


@dataclass(frozen=True)
class Pairing:
    """A problem's model is the first, and another is the second.

    Attributes:
        names: the second's name for each parameter that both have.
        shared: those that vary, over the overlap of their bounds, under the first's names.
        changes: the second's values that are set apart from the first's.
        outputs: the second's output for each that the problem fits.
    """

    problem: Problem
    second: Model
    names: tuple[tuple[str, str], ...]
    shared: tuple[Parameter, ...]
    changes: tuple[tuple[str, Value], ...]
    outputs: tuple[str, ...]

    @classmethod
    def of(
        cls,
        problem: Problem,
        second: Model,
        changes: Mapping[str, Value],
        mapping: Mapping[str, str],
    ) -> "Pairing":
        """Match by `mapping`, from the first's names to the second's, and otherwise by name."""
        first = problem.model
        for name in mapping:
            known_name(f"{first.name} parameter or output", name, [*first.names, *problem.outputs])
        stated = {
            name: second.parameter(other).name
            for name, other in mapping.items()
            if name in first.names
        }
        if len(set(stated.values())) < len(stated):
            raise InputError("Two parameters are mapped to one: give each its own.")
        left = set(second.names) - set(stated.values())
        names = {name: name for name in first.names if name in left} | stated
        values = second.named(second.point(changes))
        shared = tuple(
            _overlap(each, other)
            for each in problem.parameters
            if each.name in names
            and not (other := second.parameter(names[each.name])).constant
            and other.name not in changes
        )
        changed = tuple((name, values[name]) for name in changes)
        outputs = _outputs(problem, second, mapping)
        pairing = cls(problem, second, tuple(names.items()), shared, changed, outputs)
        pairing.rows(pairing.held)  # refuses a value that the second cannot take
        return pairing

    @property
    def models(self) -> tuple[Model, Model]:
        """The first and the second."""
        return self.problem.model, self.second

    @property
    def titles(self) -> tuple[str, str]:
        """What a chart calls them."""
        first, second = (model.title for model in self.models)
        return (
            (first, second) if first != second else (first, "Changed" if self.changes else "Again")
        )

    @property
    def space(self) -> Space:
        """The box that both share."""
        return Space(self.shared)

    @property
    def held(self) -> Floats:
        """(1, shared) the problem's fixed values."""
        return np.array([[each.number(self.problem.fixed[each.name]) for each in self.shared]])

    def rows(self, points: Floats) -> tuple[Floats, Floats]:
        """Every parameter of each model, at some points (n, shared)."""
        first, second = [], []
        for point in points:
            pairs = zip(self.shared, point.tolist(), strict=True)
            own = {**self.problem.fixed, **{each.name: each.value(x) for each, x in pairs}}
            first.append(self.problem.model.point(own))
            inherited = {other: own[name] for name, other in self.names}
            second.append(self.second.point(inherited | dict(self.changes)))
        return np.array(first), np.array(second)

    def places(self, side: int) -> list[int]:
        """Where the compared outputs are among those of the first (0) or the second (1)."""
        names = [output.name for output in self.models[side].outputs]
        return [names.index(name) for name in (self.problem.outputs, self.outputs)[side]]

    def in_words(self) -> str:
        """Say what varies, what is held and what is matched to what."""
        varied = ", ".join(each.name for each in self.shared)
        words = [
            f"Both vary {varied}." if varied else "No free parameter is shared, so none varies."
        ]
        if len(self.names) > len(self.shared):
            words.append("The other parameters that both have are held at the first's values.")
        if self.changes:
            words.append(f"The second has {', '.join(f'{n} = {v}' for n, v in self.changes)}.")
        matched = {*dict(self.names).values(), *dict(self.changes)}
        for whose, own in (
            ("first", [name for name in self.problem.model.names if name not in dict(self.names)]),
            ("second", [name for name in self.second.names if name not in matched]),
        ):
            words += [f"Held, as only the {whose} has them: {', '.join(own)}."] * bool(own)
        pairs = (*self.names, *zip(self.problem.outputs, self.outputs, strict=True))
        renamed = [f"{name} to {other}" for name, other in pairs if name != other]
        return " ".join(words + [f"Matched: {', '.join(renamed)}."] * bool(renamed))


def _overlap(own: Parameter, other: Parameter) -> Parameter:
    if own.choices or other.choices:
        if set(map(str, own.choices)) != set(map(str, other.choices)):
            raise InputError(f"The two models offer other values of {quoted(own.name)}: fix it.")
        return own
    low, high = max(own.low, other.low), min(own.high, other.high)
    if whole := own.integer or other.integer:
        low, high = math.ceil(low), math.floor(high)
    if not low < high:
        raise InputError(
            f"The two models' bounds of {quoted(own.name)} do not overlap: fix it, or widen them."
        )
    return replace(own, low=low, high=high, default=low, integer=whole)


def _outputs(problem: Problem, second: Model, mapping: Mapping[str, str]) -> tuple[str, ...]:
    names = [output.name for output in second.outputs]
    namesakes, found = {plain(name): name for name in names}, []
    for own in problem.outputs:
        if own in mapping and (own not in problem.model.names or mapping[own] in names):
            found.append(known_name(f"{second.name} output", mapping[own], names))
        elif plain(own) in namesakes:
            found.append(namesakes[plain(own)])
        elif len(problem.outputs) == len(second.fitted) == 1:
            found.append(second.fitted[0])
        else:
            raise InputError(
                f"{quoted(second.name)} has no output named {quoted(own)}: map it to one of "
                f"{', '.join(names)}, as in {own}={names[0]}."
            )
    return tuple(found)
