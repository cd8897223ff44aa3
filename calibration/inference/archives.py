"""What a method has trained, on disk, as NumPy archives that hold numbers only.

`KEY.npz` is the result. `KEY.series/` holds its simulations until then.
"""

import hashlib
import json
import secrets
import shutil
import time
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from abm_core import MODELS, InputError, Model
from abm_core.arrays import Floats
from calibration.problem import Problem

_ABANDONED_SECONDS = 30 * 24 * 3600
_TOKENS: weakref.WeakKeyDictionary[Model, str] = weakref.WeakKeyDictionary()


def training_key(
    problem: Problem, version: int, choices: Mapping[str, object], outputs: Sequence[int] = ()
) -> str:
    """Name what is trained after the model, the box and some `choices`, but not the target.

    `outputs` are the places of those that it holds, if they are not the fitted ones.
    """
    model = problem.model
    identity = model.fingerprint
    if not identity and MODELS.get(model.name) is not model:  # nothing says that it is unchanged
        identity = _TOKENS.setdefault(model, secrets.token_hex(8))
    identity += model.data_fingerprint()
    held = {name: value for name, value in problem.fixed.items() if name not in problem.free}
    setup = [problem.free, problem.bounds.tolist(), held, outputs or problem.experiment.outputs]
    if problem.space.log.any():
        setup.append(problem.space.log.tolist())
    text = json.dumps([version, model.name, identity, setup, problem.burn_in, choices])
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def read_archive(path: Path, key: str) -> dict[str, Floats]:
    """Its arrays by name; none if it is missing, damaged or another key's."""
    # A damaged archive raises errors of many kinds, from zipfile, NumPy and the tokeniser.
    with suppress(Exception), path.open("rb") as file:
        arrays = dict(np.load(file, allow_pickle=False))
        if arrays.pop("key") == key:
            return arrays
    return {}


def write_archive(path: Path, key: str, what: str, arrays: Mapping[str, Any]) -> None:
    """Write it whole or not at all. `what` names it in an error."""
    draft = path.with_suffix(f".{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            np.savez(file, allow_pickle=False, key=key, **arrays)
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot save the {what} ({error.strerror}): free some disk space, or set "
            "FITSCAPE_HOME to a folder that can be written."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def drop_simulations(path: Path) -> None:
    """Delete a finished archive's simulations, and any beside it that have been abandoned."""
    for series in path.parent.glob("*.series"):
        with suppress(OSError):
            idle = time.time() - series.stat().st_mtime
            if series.stem == path.stem or idle > _ABANDONED_SECONDS:
                shutil.rmtree(series)
