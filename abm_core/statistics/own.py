"""A user's own functions among the statistics: their names, their keys and their values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from abm_core.errors import InputError, known_name, quoted
from abm_core.own_moments import MODELS_OWN, OwnMoments

_TOKEN = re.compile(rf"{MODELS_OWN}|[^:]+@[0-9a-f]{{8}}")


def is_own(name: str) -> bool:
    """Whether a name is an own function's token, `own` or `NAME@HEX8`, or `TOKEN:key`."""
    return _TOKEN.fullmatch(token_of(name)) is not None


def token_of(name: str) -> str:
    """Return the token in an own statistic's name."""
    return str(name).partition(":")[0]


@dataclass(frozen=True)
class Own:
    """One of the numbers that an own function returns."""

    token: str
    key: str
    label: str
    ordered: bool
    meaning: str = "your own statistic"

    @property
    def name(self) -> str:
        """The name that picks it alone."""
        return f"{self.token}:{self.key}"

    @property
    def identity(self) -> tuple[object, ...]:
        """What every way of naming this number has in common."""
        return self.token, self.key


class OwnFunction:
    """An own function, and the keys that it returned for one series (length, columns)."""

    def __init__(
        self, token: str, function: OwnMoments, columns: tuple[str, ...], example: Floats
    ) -> None:
        self._function, self._columns, self._token = function, columns, token
        self.title = (
            "the model's moments function"
            if token == MODELS_OWN
            else f"the function {quoted(token.rpartition('@')[0])}"
        )
        # Only a trial can tell whether the function minds the order of the rows.
        shuffled = np.random.default_rng(0).permutation(example)
        keys, values, failures = function(np.stack([example, shuffled]), columns)
        if 0 in failures:
            raise InputError(self._fault(failures[0]))
        if not keys:
            raise InputError(self._fault("it returned no number"))
        same = np.isclose(values[0], values[1], rtol=1e-9, atol=1e-12, equal_nan=True)
        self._statistics = {
            key: Own(token, key, key, ordered=not unmoved)
            for key, unmoved in zip(keys, same.tolist(), strict=True)
        }

    def resolve(self, name: str) -> list[Own]:
        """Return the statistics that `TOKEN` or `TOKEN:key` stands for."""
        if name == self._token:
            return list(self._statistics.values())
        key = name.partition(":")[2]
        return [self._statistics[known_name(f"key of {self.title}", key, self._statistics)]]

    def measure(self, series: Floats, keys: Sequence[str]) -> tuple[Floats, dict[int, str]]:
        """Return some keys' values for (k, length, columns), and why any series has none."""
        measured = np.full((len(series), len(keys)), np.inf)
        finite = np.flatnonzero(np.isfinite(series).all(axis=(1, 2)))
        if not len(finite):
            return measured, {}
        given = series[finite]  # a copy, which the function is free to change
        constant = (given == given[:, :1]).all(axis=1).any(axis=1)
        returned, values, raised = self._function(given, self._columns)
        if missing := [key for key in keys if key not in returned]:
            reason = f"it did not return {quoted(missing[0])}"
            raised = dict.fromkeys(range(len(finite)), reason) | dict(raised)
        else:
            picked = values[:, [returned.index(key) for key in keys]]
            measured[finite] = np.where(np.isnan(picked) & constant[:, None], 0.0, picked)
        failures = {int(finite[row]): f"{self.title} failed: {why}" for row, why in raised.items()}
        measured[list(failures)] = np.nan
        return measured, failures

    def _fault(self, reason: str) -> str:
        fault = f"{self.title[0].upper()}{self.title[1:]} failed: {reason.rstrip('.')}."
        if "KeyError" in reason:
            fault += f" It was given the columns {', '.join(map(quoted, self._columns))}."
        return fault
