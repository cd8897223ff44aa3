"""A run as plain JSON data: a head, and a row for each step. This is the stored format."""

import json
import platform
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from abm_core import InputError, Model
from calibration.problem import Problem
from calibration.runs.kinds import STUDIES
from calibration.runs.rounds import add_rounds, row_of_round
from calibration.runs.run import Run, Step
from calibration.runs.saved_model import describe, resolve
from calibration.runs.study import Study
from calibration.search import get_method
from calibration.search.base import Proposal

FORMAT_VERSION = 1
CALIBRATION = "calibration"
Plain = dict[str, Any]
Saved = Run | Study

_LIBRARIES = ("fitscape", "numpy", "scipy", "numba", "torch", "botorch", "gpytorch", "arch")


def head_of(run: Saved) -> Plain:
    """Describe everything about a run but its steps."""
    if isinstance(run, Study):
        own = {"kind": run.kind, "seed": run.seed, **run.details()}
    else:
        own = {"kind": CALIBRATION, "plan": asdict(run.search.plan), "batch": run.batch}
    return {
        **own,
        "name": run.name,
        "created": datetime.now(UTC).isoformat(),
        "versions": _versions(),
        "model": describe(run.problem.model),
        "problem": json.loads(run.problem.to_json()),
        "simulation_seeds": run.problem.experiment.seeds,
        "method": {"name": run.method.name, "settings": run.method.settings},
        "budget": run.budget,
    }


def rows_of(run: Saved) -> Iterator[Plain]:
    """Describe each step or round."""
    return map(row_of_round, run.rounds) if isinstance(run, Study) else map(row_of, run.steps)


def row_of(step: Step) -> Plain:
    """Describe a step, with null for NaN."""
    return {
        "number": step.number,
        "point": step.proposal.point.tolist(),
        "memory": step.proposal.memory,
        "initial": step.proposal.initial,
        "pending": step.proposal.pending,
        "value": _listed(step.value),
        "repetitions": _listed(step.repetitions),
        "residuals": None if step.residuals is None else _listed(step.residuals),
        "failure": step.failure,
        "seconds": step.seconds,
    }


def restore(head: Plain, rows: Iterable[Plain], models: Mapping[str, Model] | None) -> Saved:
    """Rebuild a run. `models` is as in `resolve`."""
    if head["kind"] not in (CALIBRATION, *STUDIES):
        raise InputError("This run is of a kind that needs a newer Fitscape: upgrade to open it.")
    problem = Problem.from_json(json.dumps(head["problem"]), resolve(head["model"], models))
    if head["kind"] in STUDIES:
        study = STUDIES[head["kind"]].restored(problem, head, models)
        study.name = str(head["name"])
        add_rounds(study, rows)
        return study
    method = get_method(head["method"]["name"]).with_settings(head["method"]["settings"])
    plan = head["plan"]
    run = Run(problem, method, plan["budget"], plan["initial"], plan["seed"], batch=head["batch"])
    run.extend(head["budget"])
    run.name = str(head["name"])
    add_rows(run, rows)
    return run


def add_rows(run: Run, rows: Iterable[Plain]) -> None:
    """Add saved steps, checking that each belongs where it stands."""
    for row in rows:
        point, value = np.array(row["point"], dtype=float), float(np.array(row["value"], float))
        sound = (
            row["number"] == len(run.steps) + 1 <= run.budget
            and point.shape == (run.problem.dimension,)
            and np.all(np.abs(point - 0.5) <= 0.5 + 1e-9)
            and len(row["repetitions"]) == run.problem.repetitions
            and isinstance(row["failure"], str)
            and (np.isnan(value) if row["failure"] else np.isfinite(value))
            and 0 <= row["pending"] <= len(run.steps)
        )
        if not sound:
            raise ValueError(f"step {len(run.steps) + 1} is not valid")
        run.add(
            Step(
                row["number"],
                Proposal(point, dict(row["memory"]), bool(row["initial"]), int(row["pending"])),
                value,
                np.array(row["repetitions"], dtype=float),
                None if row["residuals"] is None else np.array(row["residuals"], dtype=float),
                row["failure"],
                float(row["seconds"]),
            )
        )


def check_version(version: int) -> None:
    """Refuse a format from a later release."""
    if version > FORMAT_VERSION:
        raise InputError("This run was saved by a newer Fitscape: upgrade to open it.")


@contextmanager
def damage_as(message: str) -> Iterator[None]:
    """Word whatever goes wrong while reading a record that is not as it was written."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as e:
        raise InputError(message) from e


def changed_libraries(head: Plain) -> list[str]:
    """Name the libraries whose versions differ from those that a run was begun with."""
    return [name for name, version in _versions().items() if head["versions"].get(name) != version]


def _listed(values: Any) -> Any:
    return np.where(np.isnan(values), np.array(None), values).tolist()


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions
