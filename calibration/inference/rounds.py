"""What every round of a posterior method records: the simulations that it cost."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

from calibration.study.rounds import Round, typed_round


@dataclass(frozen=True, kw_only=True, eq=False)
class SamplerRound(Round):
    """A round of a `Sampler`. Each phase of a method has a subclass of its own.

    Attributes:
        simulations: how many series it simulated.
        failed: at how many points a simulation failed; None if it tried none.
        reason: why one of them failed; empty or None if none did.
    """

    simulations: int
    failed: int | None = None
    reason: str | None = None

    # A user's subclass of a built-in sampler may add to `super().next_round(...)` as to a dict.
    # Fitscape itself never changes a round.

    def __or__(self, other: Mapping[str, Any]) -> dict[str, Any]:
        return {**self, **other}

    def __ror__(self, other: Mapping[str, Any]) -> dict[str, Any]:
        return {**other, **self}

    def __setitem__(self, key: str, value: Any) -> None:
        self.update({key: value})

    def update(self, *args: Any, **entries: Any) -> None:
        """Set stored keys, as `dict.update` does."""
        changed = typed_round(self | dict(*args, **entries), (type(self),))
        vars(self).update(vars(changed))

    def copy(self) -> dict[str, Any]:
        """Return its stored keys and values as a dict."""
        return dict(self)


class Cost(TypedDict):
    """The fields that `SamplerRound` adds."""

    simulations: int
    failed: int
    reason: str
