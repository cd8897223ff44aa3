"""Settings that describe themselves, so that pages, links and commands need no special cases."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar, Self

from abm_core.errors import InputError, finite_number, known_name, quoted, whole_number

_SWITCH = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}


@dataclass(frozen=True)
class Setting:
    """One choice. The type of its default decides its kind; a tuple is a list of names."""

    default: Any
    label: str
    help: str = ""
    choices: Mapping[str, str] | None = None  # name -> label; only suggestions for a tuple
    limits: tuple[float, float] = (0, 1)
    reader: Callable[[Any], Any] | None = None  # checks a value that is of no usual kind

    def read(self, name: str, value: Any) -> Any:
        """Check a value, which may be given as text."""
        if self.reader is not None:
            return self.reader(value)
        if isinstance(self.default, bool):
            return _SWITCH[known_name(f"value of {name}", str(value).lower(), _SWITCH)]
        if isinstance(self.default, tuple):
            return names_in(name, value)
        if self.choices is not None:
            return known_name(name, value, self.choices)
        low, high = self.limits
        if isinstance(self.default, int):
            return whole_number(f"the setting {name}", value, int(low), int(high))
        if not low <= (number := finite_number(f"the setting {name}", value)) <= high:
            raise InputError(
                f"The setting {name} must be from {low:g} to {high:g}, not {number:g}."
            )
        return number


def setting(default: Any, label: str, help: str = "", **details: Any) -> Any:
    """Declare a field of a `Configurable`."""
    described = Setting(default, label, help, **details)
    return dataclasses.field(default=default, metadata={"setting": described})


def names_in(what: str, value: Any) -> tuple[str, ...]:
    """Read names from a list, or from text with commas."""
    if isinstance(value, str):
        return tuple(name.strip() for name in value.split(",") if name.strip())
    try:
        return tuple(str(name) for name in value)
    except TypeError:
        raise InputError(f"Give {what} as a list of names, not {quoted(value)}.") from None


def as_text(value: Any) -> str:
    """Write a setting's value as `Setting.read` takes it back."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return ",".join(value) if isinstance(value, tuple | list) else str(value)


@dataclass(frozen=True, kw_only=True)
class Configurable:
    """A named, immutable bundle of settings: the base of objectives and methods."""

    name: ClassVar[str]
    title: ClassVar[str]
    summary: ClassVar[str]
    credit: ClassVar[str] = ""
    purpose: ClassVar[str] = ""  # the heading under which the dashboard lists it
    # For a setting added since: the value with which a saved run that lacks it was made.
    earlier_defaults: ClassVar[Mapping[str, Any]] = MappingProxyType({})

    def __post_init__(self) -> None:
        for name, described in self.described().items():
            object.__setattr__(self, name, described.read(name, getattr(self, name)))

    @classmethod
    def described(cls) -> dict[str, Setting]:
        """Each setting, by name."""
        return {field.name: field.metadata["setting"] for field in dataclasses.fields(cls)}

    @property
    def built_in(self) -> bool:
        """Whether it is Fitscape's own, rather than a user's."""
        return type(self).__module__.startswith("calibration.")

    @property
    def settings(self) -> dict[str, Any]:
        """Each setting's value, by name."""
        return {name: getattr(self, name) for name in self.described()}

    @property
    def changes(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        described = self.described()
        return {k: v for k, v in self.settings.items() if v != described[k].default}

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """Return a copy with some settings changed."""
        for name in settings:
            known_name(f"{self.name} setting", name, self.described())
        return dataclasses.replace(self, **settings)
