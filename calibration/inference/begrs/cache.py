"""Surrogates on disk, as NumPy archives that hold numbers only.

`surrogates/KEY.npz` is a trained one. `surrogates/KEY.series/` holds its simulations until then.
"""

import hashlib
import json
import re
import secrets
import shutil
import time
import weakref
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from abm_core import MODELS, InputError, Model
from abm_core.arrays import Floats
from calibration.inference.begrs.surrogate import OneStepSurrogate
from calibration.problem import Problem

_FORMAT = 1  # raise it when training, or a built-in model, changes
_ABANDONED_SECONDS = 30 * 24 * 3600
_TOKENS: weakref.WeakKeyDictionary[Model, str] = weakref.WeakKeyDictionary()


def key_of(problem: Problem, choices: Mapping[str, int]) -> str:
    """Name a surrogate after all that decides it, which the target and the priors do not."""
    model = problem.model
    identity = model.fingerprint
    if not identity and MODELS.get(model.name) is not model:  # nothing says that it is unchanged
        identity = _TOKENS.setdefault(model, secrets.token_hex(8))
    held = {name: value for name, value in problem.fixed.items() if name not in problem.free}
    setup = [problem.free, problem.bounds.tolist(), held, problem.experiment.outputs]
    if problem.space.log.any():
        setup.append(problem.space.log.tolist())
    text = json.dumps([_FORMAT, model.name, identity, setup, problem.burn_in, choices])
    return hashlib.sha256(text.encode()).hexdigest()[:24]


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
            return OneStepSurrogate.of(self._read(self.path))
        except (KeyError, ValueError):
            return None

    def keep(self, surrogate: OneStepSurrogate) -> None:
        """Save it, and drop its simulations and any that have been abandoned."""
        self._write(self.path, vars(surrogate))
        for series in self.path.parent.glob("*.series"):
            with suppress(OSError):
                idle = time.time() - series.stat().st_mtime
                if series.stem == self.key or idle > _ABANDONED_SECONDS:
                    shutil.rmtree(series)

    def keep_series(self, rows: range, series: Floats) -> None:
        """Save a batch."""
        self._write(self._batch(rows), {"series": series})

    def series(self, rows: range) -> Floats | None:
        """A saved batch, if it is sound."""
        series = self._read(self._batch(rows)).get("series")
        return series if series is not None and series.shape[:1] == (len(rows),) else None

    def _batch(self, rows: range) -> Path:
        return self.path.with_suffix(".series") / f"{rows.start}-{rows.stop}.npz"

    def _read(self, path: Path) -> dict[str, Floats]:
        # A damaged archive raises errors of many kinds, from zipfile, NumPy and the tokeniser.
        with suppress(Exception), path.open("rb") as file:
            arrays = dict(np.load(file, allow_pickle=False))
            if arrays.pop("key") == self.key:
                return arrays
        return {}

    def _write(self, path: Path, arrays: Mapping[str, Any]) -> None:
        draft = path.with_suffix(f".{secrets.token_hex(4)}.part")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                np.savez(file, allow_pickle=False, key=self.key, **arrays)
            draft.replace(path)
        except OSError as error:
            raise InputError(
                f"Cannot save the surrogate ({error.strerror}): free some disk space, or set "
                "FITSCAPE_HOME to a folder that can be written."
            ) from error
        finally:
            with suppress(OSError):
                draft.unlink()
