"""Reads what a model declares: its parameters, and how its results are to be taken."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from abm_core.errors import InputError, finite_number, known_name, quoted, whole_number
from abm_core.limits import MAX_LENGTH
from abm_core.parameters import Parameter
from abm_core.shapes import SHAPES

_KEYS = ("low", "high", "default", "scale", "integer", "meaning", "choices")
_LOG = ("log", "log10", "ln", "logarithmic", "log scale", "log-scale", "loguniform", "log-uniform")
_WHOLE = ("int", "integer", "whole", "discrete", "<class 'int'>", "<class 'numpy.int64'>")
_LEAST_LENGTH = 10  # a smaller LENGTH in a basic file is more likely that of a rod than of a run


@dataclass(frozen=True)
class Options:
    """How a model is run and read.

    Attributes:
        outputs: the names that it declares, if any.
        pad: "last" or a number, to fill a run that stops early.
        length: its usual length.
        steps: how long it runs, if its rows are not steps.
        shape: of its target, a name in `SHAPES`.
        moments: whether it has a function of that name.
        basic: whether it has only ranges and `theta`. Such a model is held to fewer rules.
        doubt: the mismatch, if it was perhaps meant to take its parameters by name.
        cautions: what it declares in vain, as sentences.
    """

    outputs: tuple[str, ...] = ()
    pad: str | float | None = None
    length: int | None = None
    steps: int | None = None
    shape: str | None = None
    takes_length: bool = True
    mesa: bool = False
    program: bool = False
    moments: bool = False
    basic: bool = False
    doubt: str = ""
    cautions: tuple[str, ...] = ()

    def key(self, name: str) -> str:
        """Write one of a Python file's names as this kind of model does."""
        if not self.program:
            return name
        return "names under [output]" if name == "OUTPUTS" else name.lower()


def read_options(declared: Mapping[str, Any]) -> Options:
    """Read everything but the parameters."""
    flags = ("takes_length", "mesa", "program", "moments", "basic", "doubt")
    options = Options(**{flag: declared[flag] for flag in flags if flag in declared})
    cautions = list(declared.get("ignored", ()))
    lenient = options.basic and not options.program

    def read(name: str, reader: Callable[[str, Any], Any]) -> Any:
        if (value := declared.get(name.lower())) is None:
            return None
        try:
            return reader(options.key(name), value)
        except InputError as error:
            if not lenient:
                raise
            cautions.append(f"Its {name} is not used. {error}")
            return None

    def steps(key: str, value: Any) -> int:
        return whole_number(key, value, _LEAST_LENGTH if lenient else 1, MAX_LENGTH)

    shape = read("SHAPE", lambda _, value: known_name("shape", str(value).lower(), SHAPES))
    pad, length = read("PAD", _pad), read("LENGTH", steps)
    if options.mesa and declared.get("pad") is None:
        pad = "last"
    return replace(
        options,
        outputs=_output_names(declared.get("outputs")),
        pad=pad,
        length=length,
        steps=read("STEPS", steps) if shape in ("sample", "numbers") or not lenient else None,
        shape=shape,
        cautions=tuple(cautions),
    )


def _pad(key: str, value: Any) -> str | float | None:
    if value is False:
        return None
    if value == "last":
        return "last"
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise InputError(f'{key} must be "last" or a number, not {quoted(value)}.')
    return float(value)


def _output_names(declared: Any) -> tuple[str, ...]:
    if declared is None:
        return ()
    names = [declared] if isinstance(declared, str) else declared
    named = isinstance(names, list) and all(isinstance(name, str) and name for name in names)
    if not named or not names or len(set(names)) < len(names):
        raise InputError(f"Give its outputs as a list of different names, not {quoted(declared)}.")
    return tuple(names)


def read_parameters(declared: Any) -> tuple[Parameter, ...]:
    """Read `{name: entry}`, where an entry is `(low, high, default)`, a table or a constant."""
    if not isinstance(declared, Mapping) or not declared:
        raise InputError('Declare its parameters, as in PARAMETERS = {"a": (low, high, default)}.')
    parameters = tuple(_parameter(name, entry) for name, entry in declared.items())
    if all(each.constant for each in parameters):
        raise InputError("Every parameter is a constant: give one a range, as (low, high).")
    return parameters


def mistaken_meanings(declared: Mapping[str, Any], program: bool) -> list[str]:
    """Caution against a fourth item that was meant to say what kind a parameter is."""
    cautions = []
    for name, entry in declared.items():
        word = str(entry[3]).strip().lower() if isinstance(entry, list) and entry[3:] else ""
        if word in _LOG + _WHOLE:
            pairs = dict(zip(_KEYS, map(repr, entry[:3]), strict=False))
            pairs |= (
                {"scale": '"log"'} if word in _LOG else {"integer": "true" if program else "True"}
            )
            table = ", ".join(f"{k} = {v}" if program else f'"{k}": {v}' for k, v in pairs.items())
            cautions.append(
                f"The fourth item of {quoted(name)} is only its meaning, so it is a real number "
                f"on a linear scale: write {{{table}}} instead."
            )
    return cautions


def _parameter(name: str, entry: Any) -> Parameter:
    if not name or name != name.strip() or not name.isprintable() or set(name) & set(",="):
        raise InputError(
            f"Rename the parameter {quoted(name)}: a name has no comma, '=' or outer space."
        )
    if isinstance(entry, Mapping):
        for key in entry:
            known_name(f"key of {quoted(name)},", key, _KEYS)
        return _choice(name, entry) if "choices" in entry else _table(name, entry)
    if not isinstance(entry, list):
        return _constant(name, entry)
    if entry and all(map(_is_word, entry)):
        listed = ", ".join(f'"{each}"' if isinstance(each, str) else str(each) for each in entry)
        raise InputError(
            f'Give the choices of {quoted(name)} as a table: {{"choices": [{listed}]}}.'
        )
    if not 2 <= len(entry) <= 4:
        raise InputError(
            f'Give {quoted(name)} as (low, high, default) or {{"choices": [...]}}, '
            f"not {quoted(entry)}."
        )
    low, high, *rest = (finite_number(f"each value of {quoted(name)}", x) for x in entry[:3])
    default = rest[0] if rest else (low + high) / 2
    if not (low < high and low <= default <= high and math.isfinite(high - low)):
        raise InputError(
            f"Give {quoted(name)} as (low, high, default) with the default between a lower low "
            f"and a higher high, not ({low:g}, {high:g}, {default:g})."
        )
    return Parameter(name, low, high, default, meaning=str(entry[3]) if entry[3:] else "")


def _is_word(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError, OverflowError):
        return isinstance(value, str)
    return False


def _table(name: str, entry: Mapping[str, Any]) -> Parameter:
    if "low" not in entry or "high" not in entry:
        raise InputError(f'Give {quoted(name)} a "low" and a "high", or "choices".')
    low, high = (finite_number(f"the {end} of {quoted(name)}", entry[end]) for end in _KEYS[:2])
    scale, integer = entry.get("scale", "linear"), entry.get("integer", False)
    if not isinstance(integer, bool):
        raise InputError(f'Give "integer" of {quoted(name)} as true or false.')
    middle = (
        math.sqrt(low) * math.sqrt(high) if scale == "log" and 0 < low < high else (low + high) / 2
    )
    given = entry.get("default", round(middle) if integer else middle)
    default = finite_number(f"the default of {quoted(name)}", given)
    meaning = str(entry.get("meaning", ""))
    parameter = Parameter(name, low, high, default, meaning=meaning, scale=scale, integer=integer)
    if not (low < high and low <= default <= high and math.isfinite(high - low)):
        raise InputError(
            f"Give {quoted(name)} a default between a lower low and a higher high, "
            f"not {default:g} between {low:g} and {high:g}."
        )
    return parameter


def _choice(name: str, entry: Mapping[str, Any]) -> Parameter:
    for key in entry.keys() - {"choices", "default", "meaning"}:
        raise InputError(f"{quoted(name)} has choices, so it takes no {quoted(key)}: remove one.")
    choices = entry["choices"]
    plain = isinstance(choices, list) and all(map(_is_plain, choices))
    if not plain or not choices or len(set(map(str, choices))) < len(choices):
        raise InputError(
            f"Give the choices of {quoted(name)} as a list of different numbers, strings or "
            f"booleans, not {quoted(choices)}."
        )
    last, meaning = len(choices) - 1, str(entry.get("meaning", ""))
    parameter = Parameter(name, 0, last, 0, meaning=meaning, choices=choices, constant=not last)
    return replace(parameter, default=parameter.number(entry.get("default", choices[0])))


def _constant(name: str, value: Any) -> Parameter:
    if not _is_plain(value):
        raise InputError(
            f"Give {quoted(name)} as a range, a table, a finite number, a string or a boolean, "
            f"not {quoted(value)}."
        )
    if isinstance(value, bool):
        return Parameter(name, 0, 1, float(value), choices=(False, True), constant=True)
    if isinstance(value, int | float):
        if isinstance(value, int) and abs(value) > 2**53:
            raise InputError(
                f"{quoted(name)} is too large to be held exactly: set it in the model."
            )
        number = float(value)
        return Parameter(
            name, number, number, number, integer=isinstance(value, int), constant=True
        )
    return Parameter(name, 0, 0, 0, choices=(value,), constant=True)


def _is_plain(value: Any) -> bool:
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, int | str | None)
