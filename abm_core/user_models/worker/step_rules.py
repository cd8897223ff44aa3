"""A model that states only its rule for one step, run as plain Python."""

from collections import namedtuple
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from .faults import FormError, ModelError
from .signatures import Arguments, Call

_MOST_SHOCKS = 1000
_RETURN = "return the new state and the output, as in: return (x, y), x"


@dataclass(frozen=True)
class StepRule:
    """`step(theta, state, shocks)`; the first state, or a function of theta; and SHOCKS."""

    step: Callable[..., Any]
    start: Any
    shocks: int

    def __call__(self, call: Call) -> Any:
        import numpy as np

        theta = named_theta(tuple(call.values))(*call.values.values())
        state = self.first_state(theta)
        rows: list[tuple[Any, ...]] = []
        names: tuple[str, ...] = ()
        noise = np.random.default_rng(call.seed).standard_normal((call.length, self.shocks))
        for shocks in noise.tolist():
            state, outputs, now = self.advanced(theta, state, tuple(shocks))
            if rows and (now != names or len(outputs) != len(rows[0])):
                raise FormError(
                    "step's outputs change from step to step: return the same each time"
                )
            names = now
            rows.append(outputs)
        return dict(zip(names, zip(*rows, strict=True), strict=True)) if names else rows

    def first_state(self, theta: Any) -> tuple[Any, ...]:
        state = self.start(theta) if callable(self.start) else self.start
        if not _is_sequence(state):
            raise FormError("START must be a tuple, as in START = (0.0,), or return one")
        return self.shaped(state, state)

    def advanced(
        self, theta: Any, state: tuple[Any, ...], shocks: tuple[Any, ...]
    ) -> tuple[tuple[Any, ...], tuple[Any, ...], tuple[str, ...]]:
        """Take a step. Return the new state, the outputs and any names that they have."""
        result = self.step(theta, state, shocks)
        if not (isinstance(result, tuple | list) and len(result) == 2 and _is_sequence(result[0])):
            raise FormError(f"step must {_RETURN}")
        new, output = result
        if len(new) != len(state):
            raise FormError(
                f"step returned a state of {len(new)} values, and START has {len(state)}: {_RETURN}"
            )
        if hasattr(output, "_asdict"):
            output = output._asdict()
        if isinstance(output, Mapping):
            return self.shaped(new, state), tuple(output.values()), tuple(map(str, output))
        return self.shaped(new, state), tuple(output) if _is_sequence(output) else (output,), ()

    @staticmethod
    def shaped(values: Sequence[Any], like: Any) -> tuple[Any, ...]:
        """A tuple, with the names that `like` has, if any."""
        return like._make(values) if hasattr(like, "_make") else tuple(values)


def is_rule(holder: Any) -> bool:
    """Whether it is meant as a rule. A file with a `simulate` may use `step` for its own ends."""
    step = getattr(holder, "step", None)
    if not callable(step):
        return False
    return hasattr(holder, "START") or hasattr(holder, "SHOCKS") or Arguments(step).takes(3)


def rule_of(holder: Any) -> StepRule:
    """Read START, SHOCKS and `step`. Raises ModelError if any is amiss."""
    if not Arguments(holder.step).takes(3):
        raise ModelError("step is given three tuples: write it as step(theta, state, shocks)")
    start, shocks = getattr(holder, "START", None), getattr(holder, "SHOCKS", None)
    if not (_is_sequence(start) or (callable(start) and Arguments(start).takes(1))):
        raise ModelError(
            "it must give the first state as a tuple, as in START = (0.0,), or as a function "
            "START(theta)"
        )
    if type(shocks) is not int or not 0 <= shocks <= _MOST_SHOCKS:
        raise ModelError(
            f"it must say how many normal draws a step takes, from 0 to {_MOST_SHOCKS:,}, "
            "as in SHOCKS = 1"
        )
    return StepRule(holder.step, start, shocks)


@cache
def named_theta(names: tuple[str, ...]) -> Any:
    """A kind of tuple whose items can also be read by name."""
    return namedtuple("theta", names, rename=True)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, tuple | list) or getattr(value, "ndim", 0) == 1
