"""Surrogates on disk, as NumPy archives that hold numbers only.

`surrogates/KEY.npz` is a trained one. `surrogates/KEY.series/` holds its simulations until then.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from abm_core import InputError
from abm_core.arrays import Floats
from calibration.inference.archives import (
    drop_simulations,
    read_archive,
    training_key,
    write_archive,
)
from calibration.inference.begrs.surrogate import OneStepSurrogate
from calibration.problem import Problem

FORMAT = 1  # raise it when training, or a built-in model, changes


def key_of(problem: Problem, choices: Mapping[str, int]) -> str:
    """Name a surrogate after all that decides it, which the target and the priors do not."""
    return training_key(problem, FORMAT, choices)


@dataclass(frozen=True)
class SurrogateCache:
    """One surrogate's files. A damaged file counts as missing, and so is made again."""

    folder: Path
    key: str

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[0-9a-f]{24}", str(self.key)):
            raise InputError("This run's surrogate has a damaged name: start a new run.")

    @property
    def path(self) -> Path:
        """Where the trained surrogate is kept."""
        return self.folder / "surrogates" / f"{self.key}.npz"

    def surrogate(self) -> OneStepSurrogate | None:
        """The trained surrogate, if there is a sound one."""
        try:
            return OneStepSurrogate.of(read_archive(self.path, self.key))
        except (KeyError, ValueError):
            return None

    def keep(self, surrogate: OneStepSurrogate) -> None:
        """Save it, and drop its simulations and any that have been abandoned."""
        write_archive(self.path, self.key, "surrogate", surrogate.arrays)
        drop_simulations(self.path)

    def keep_series(self, rows: range, series: Floats) -> None:
        """Save a batch."""
        write_archive(self._batch(rows), self.key, "surrogate", {"series": series})

    def series(self, rows: range) -> Floats | None:
        """A saved batch, if it is sound."""
        series = read_archive(self._batch(rows), self.key).get("series")
        return series if series is not None and series.shape[:1] == (len(rows),) else None

    def _batch(self, rows: range) -> Path:
        return self.path.with_suffix(".series") / f"{rows.start}-{rows.stop}.npz"
