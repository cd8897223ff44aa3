"""A user's module or object: what it declares, and its answers to requests."""

import inspect
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .faults import FormError, ModelError, explain
from .measuring import measure
from .mesa_models import MesaRun, is_mesa_class
from .messages import Message
from .signatures import Arguments, Call, Calling, Simulator, calling
from .step_rules import StepRule, is_rule, rule_of
from .tables import table_of

_DECLARED = ("PARAMETERS", "OUTPUTS", "TIME_LIMIT", "TITLE")
_FURTHER = ("PAD", "LENGTH", "STEPS", "SHAPE", "MECHANISM")


@dataclass
class LoadedCode:
    """The functions of a model, or of a moments file.

    `declared` and `further` are plain data. They are apart since an object's fingerprint holds
    all of the first.
    """

    simulate: Simulator | None = None
    feasible: Arguments | None = None
    moments: Callable[[Any], Any] | None = None
    declared: dict[str, Any] = field(default_factory=dict)
    further: dict[str, Any] = field(default_factory=dict)

    def answer(self, request: Mapping[str, Any], payload: bytes = b"") -> Message:
        """Simulate, measure, rule out or trace. A fault in the user's code is a reply."""
        import numpy as np

        try:
            if "simulate" in request:
                assert self.simulate
                call = Call(*request["simulate"])
                table = table_of(self.simulate(call), call.length, request["numbers"])
                about = table._replace(values=table.values.shape)
                return {"table": about}, table.values.tobytes()
            if "feasible" in request:
                return {"feasible": [self._allows(values) for values in request["feasible"]]}, b""
            if "trace" in request:
                assert isinstance(self.simulate, StepRule)
                return _traced(self.simulate, self.declared["parameters"]), b""
            assert self.moments
            series = np.frombuffer(payload).reshape(request["shape"])
            return {"rows": measure(self.moments, series, request["columns"])}, b""
        except (Exception, SystemExit) as error:
            return failure_of(error), b""

    def _allows(self, values: Mapping[str, Any]) -> bool:
        assert self.feasible
        try:
            answer = self.feasible.call(values)
            if answer is None or isinstance(answer, str) or answer not in (True, False):
                raise ModelError(f"it returned {answer!r}, not True or False")
        except (Exception, SystemExit) as error:
            point = ", ".join(f"{name}={value!r}" for name, value in values.items())
            raise ModelError(f"{explain(error)}, at {point}") from None
        return bool(answer)


def failure_of(error: BaseException) -> dict[str, Any]:
    """The reply for a fault in the user's code."""
    return {"failure": explain(error), "of_form": isinstance(error, FormError)}


def subject_of(holder: Any) -> LoadedCode:
    """Read a module, an object or a Mesa class.

    Raises:
        ModelError: if it is not a model, or its functions do not suit its parameters.
    """
    subject = LoadedCode(declared=_declared_by(holder))
    further = _plain({name.lower(): getattr(holder, name, None) for name in _FURTHER})
    entries = subject.declared["parameters"]
    entries = entries if isinstance(entries, dict) else {}
    ranges_only = all(isinstance(entry, list) for entry in entries.values())
    code = simulator_of(holder)
    if mesa := is_mesa_class(code):
        sample = str(further["shape"]).lower() == "sample"
        how = Calling(MesaRun(code, list(entries), sample, further["pad"] in (None, "last")))
    elif isinstance(code, StepRule):
        how = Calling(code)
    else:
        how = calling(code, list(entries), ranges_only)
    subject.simulate = how.simulate
    # A file with only `theta` and ranges may use any other name for ends of its own.
    basic = how.by_theta and ranges_only
    ignored = []
    for name, adopt in (("feasible", _adopt_feasible), ("moments", _adopt_moments)):
        function = getattr(holder, name, None)
        if callable(function) and (fault := adopt(subject, function, list(entries))):
            if not basic:
                raise ModelError(fault)
            ignored.append(f"Its function {name} is not used, since {fault}.")
    subject.further = further | {
        "mesa": mesa,
        "rule": isinstance(code, StepRule),
        "basic": basic,
        "takes_length": how.takes_length,
        "doubt": how.doubt,
        "ignored": ignored,
        "feasible": subject.feasible and _taken(subject.feasible, list(entries)),
        "moments": subject.moments is not None,
        "cache": getattr(holder, "CACHE", True) is not False,  # it may be the model's own dict
    }
    return subject


def measurer_of(module: Any) -> LoadedCode:
    """Read a file that holds moments, and need hold no model."""
    subject = LoadedCode()
    if not callable(function := getattr(module, "moments", None)):
        raise ModelError("it must define a function moments(series)")
    if fault := _adopt_moments(subject, function, ()):
        raise ModelError(fault)
    return subject


def simulator_of(holder: Any) -> Any:
    """Find `simulate`, `model`, a function with black-it's signature, a Mesa class or a rule."""
    for name in ("simulate", "model"):
        if callable(function := getattr(holder, name, None)):
            return function
    members = getattr(holder, "__dict__", {}).values()
    found = {
        each
        for each in members
        if inspect.isfunction(plain := getattr(each, "py_func", each))
        and list(inspect.signature(plain).parameters) == ["theta", "N", "seed"]
    }
    if len(found) == 1:
        return found.pop()
    if is_mesa_class(built := getattr(holder, "MODEL", holder)):
        return built
    if built is not holder and inspect.isclass(built):
        raise ModelError(
            f"MODEL is for a subclass of mesa.Model, which {built.__name__} is not: in its place, "
            "define simulate(..., length, seed) to build and run it, and return its results"
        )
    if built is not holder:
        raise ModelError("MODEL must be a subclass of mesa.Model: give the class, not an instance")
    if is_rule(holder):
        return rule_of(holder)
    classes = [each for each in members if is_mesa_class(each) and each.__module__ != "mesa.model"]
    mesa = f", or say MODEL = {classes[-1].__name__}" if classes else ""
    raise ModelError(f"it must define a function simulate(theta, length, seed){mesa}")


def _traced(rule: StepRule, entries: Mapping[str, Any]) -> dict[str, Any]:
    from .symbols import UntraceableError
    from .tracing import formula_of

    try:
        return {"formula": formula_of(rule, entries)._asdict()}
    except UntraceableError as error:
        return {"failure": str(error)}


def _adopt_feasible(subject: LoadedCode, function: Callable[..., Any], names: Sequence[str]) -> str:
    arguments = Arguments(function)
    if mismatch := arguments.mismatch("feasible", (), names):
        return mismatch.rpartition(": ")[0] + ": give it the parameters that it needs, by name"
    if not _taken(arguments, names):
        return "feasible takes no parameter: give it those that it needs, by name"
    subject.feasible = arguments
    return ""


def _adopt_moments(subject: LoadedCode, function: Callable[..., Any], _: Sequence[str]) -> str:
    if not Arguments(function).takes(1):
        return "moments is given one DataFrame: write it as moments(series)"
    subject.moments = function
    return ""


def _taken(arguments: Arguments, names: Sequence[str]) -> list[str]:
    return [name for name in names if arguments.takes_any_name or name in arguments.named]


def _declared_by(holder: Any) -> dict[str, Any]:
    declared = {name.lower(): getattr(holder, name, None) for name in _DECLARED}
    if isinstance(entries := declared["parameters"], dict):
        declared["parameters"] = {name: _entry(name, entry) for name, entry in entries.items()}
    if inspect.ismodule(holder):
        declared["summary"] = (holder.__doc__ or "").strip().split("\n\n")[0]
    return _plain(declared)


def _entry(name: str, entry: Any) -> Any:
    """Refuse a constant or a choice that would reach the model as its text, not as itself."""
    dimensions: int = getattr(entry, "ndim", 0)
    values = [] if isinstance(entry, list | tuple) or dimensions else [entry]
    if isinstance(entry, Mapping):
        entry, values = dict(entry), []
        if isinstance(entry.get("choices"), list | tuple | range):
            values = entry["choices"] = list(entry["choices"])
    for value in values:
        plain = value.item() if getattr(value, "ndim", None) == 0 else value
        if type(plain) not in (bool, int, float, str, type(None)):
            raise ModelError(
                f"the parameter {name!r} holds a {type(value).__name__}: give it a range, a "
                "table, or numbers, strings and booleans, and look anything else up in the model"
            )
    return entry


def _plain(declared: dict[str, Any]) -> dict[str, Any]:
    return json.loads(
        json.dumps(declared, default=lambda x: x.tolist() if hasattr(x, "tolist") else repr(x))
    )
