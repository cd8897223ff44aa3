"""A saved run's objective, method or criterion.

A built-in one is saved by name. A user's own is treated as a user's model is: it is found again
if its code is unchanged, and otherwise stood in for, so that the run can be read but not continued.
"""

import hashlib
import importlib.util
import inspect
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.errors import quoted
from abm_core.shapes import SHAPES
from abm_core.user_models.fingerprints import code_fingerprint
from calibration.objectives import Objective
from calibration.objectives.base import Scorer
from calibration.objectives.experiment import Experiment
from calibration.settings import Configurable

Part = TypeVar("Part", bound=Configurable)

_SHOWN = ("title", "summary", "credit", "positive", "has_residuals", "budget_unit")


class StandIn(Configurable):
    """Enough of a user's part to show its run. Each gets a class of its own, with its words."""

    saved: ClassVar[Mapping[str, Any]]
    reason: ClassVar[str]  # why the part itself is not here

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.saved["settings"])

    @property
    def changes(self) -> dict[str, Any]:
        return self.settings

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        return self

    def refusal(self) -> InputError:
        """The error for anything that needs the part's code."""
        return InputError(f"This run cannot be continued, because {self.reason}.")


class AbsentObjective(StandIn, Objective):
    """Stands in for a user's objective."""

    has_residuals = True  # unless the run says otherwise, so that its method is not refused

    @property
    def shapes(self) -> tuple[str, ...]:
        return tuple(SHAPES)

    def total(self, residuals: Floats) -> Floats:
        raise self.refusal()

    def prepare(self, experiment: Experiment) -> Scorer:
        raise self.refusal()


def describe_part(part: Configurable) -> dict[str, Any]:
    """What a saved run keeps of a part."""
    if isinstance(part, StandIn):
        return dict(part.saved)
    description: dict[str, Any] = {"name": part.name, "settings": part.settings}
    if not part.built_in:
        description["own"] = {
            "source": _module_file(type(part)),
            "fingerprint": _fingerprint(type(part)),
            "shown": {name: getattr(part, name) for name in _SHOWN if hasattr(part, name)},
        }
    return description


def find_part(
    saved: Mapping[str, Any],
    noun: str,
    built_in: Mapping[str, Part],
    models: object | None,
    stand_in: type[StandIn] | None = None,
) -> Part:
    """Return the part that `describe_part` described, with its settings.

    A user's own is sought among the classes that this process has defined. Only when `models` is
    None, as in `resolve`, is its file run as well.

    Raises:
        InputError: if it is not found and there is no `stand_in`.
    """
    name, own = str(saved["name"]), saved.get("own")
    if own is None and name in built_in:
        return built_in[name].with_settings(saved["settings"])
    family = _family(built_in)
    found, has_namesake = _defined(family, name, own), any(_namesakes(family, name))
    if found is None and own is not None and models is None and Path(own["source"]).is_file():
        _run_file(Path(own["source"]))
        found, has_namesake = _defined(family, name, own), True
    if found is not None:
        return found().with_settings(saved["settings"])
    reason = f"its {noun} {quoted(name)} " + (
        "has changed: restore its code, or start a new run"
        if has_namesake
        else "is not loaded: define or import its class in Python, then call load_run"
    )
    if stand_in is None:
        raise InputError(f"This run cannot be opened, because {reason}.")
    shown = {key: value for key, value in (own or {}).get("shown", {}).items() if key in _SHOWN}
    words = {"name": name, "title": name, "summary": "", **shown}
    return type(stand_in.__name__, (stand_in,), {**words, "saved": saved, "reason": reason})()


def _family(built_in: Mapping[str, Configurable]) -> type:
    """The base class, such as `Method`, that built-in parts share with a user's."""
    lineage = type(next(iter(built_in.values()))).__mro__
    return lineage[lineage.index(Configurable) - 1]


def _namesakes(family: type, name: str) -> Iterator[type]:
    """A user's classes of that name, the latest defined first."""
    subclasses: list[type] = family.__subclasses__()
    for each in reversed(subclasses):
        usable = not (inspect.isabstract(each) or issubclass(each, StandIn) or _is_ours(each))
        if usable and getattr(each, "name", None) == name:
            yield each
        yield from _namesakes(each, name)


def _defined(family: type, name: str, own: Mapping[str, Any] | None) -> Any:
    """A run saved with no fingerprint has only the name to go by."""
    same = (c for c in _namesakes(family, name) if not own or _fingerprint(c) == own["fingerprint"])
    return next(same, None)


def _run_file(path: Path) -> None:
    """Define the classes in a file. If it is broken now, they are simply not found."""
    name = f"fitscape_part_{hashlib.sha256(str(path).encode()).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        return
    sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.parent))  # for the modules beside it
    try:
        spec.loader.exec_module(sys.modules[name])
    except (Exception, SystemExit):
        del sys.modules[name]
    finally:
        sys.path.remove(str(path.parent))


def _module_file(defined: type) -> str:
    """The file that defines a class. A script has none, since loading it would run it again."""
    file = getattr(sys.modules.get(defined.__module__), "__file__", None)
    return str(Path(file).absolute()) if file and defined.__module__ != "__main__" else ""


def _fingerprint(defined: type) -> str:
    """Of the class's own code and of all that it uses, short of libraries and Fitscape."""
    return code_fingerprint(defined, defined.__module__.partition(".")[0])


def _is_ours(code: Any) -> bool:
    return code.__module__.partition(".")[0] in ("abm_core", "calibration")
