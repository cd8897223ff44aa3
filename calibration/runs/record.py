"""A run as plain JSON data: a head, and a row for each round. This is the stored format.

The head has the kind, the problem with its data, the model's description, path and fingerprint,
the seeds, the method and its settings, the budget, library versions, and each kind's `details`. A
calibration's row has the point on the unit cube, the method's memory, the fitness, repetitions,
residuals, any failure and the seconds taken. In other kinds' rows, an array is its shape, its type
and its bytes in base 64. A batch of rows is one transaction. A JSON export is the same head and
rows, without any file's path.

Format 2 adds to the problem its `shape`, `scales`, `outputs` and `time_step`, and to its data any
times, errors and units; to each parameter its kind; and to the head the files of a user's own
`moments`, the `first_step` of two-step weights, and the `trees` of a search for regions.

A run in format 1 opens as a series (a path under `sse` or `thin-profile`) on linear scales, with
the moments and the pairing of outputs that it was made with. If its outputs would now be paired
otherwise, or its target refused, it can be read but not continued.
"""

import platform
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import Any

from abm_core import InputError, Model
from calibration.runs.kinds import STUDIES
from calibration.study.base import Study
from calibration.study.saved_parts import StandIn, describe_part
from calibration.study.saved_problem import describe_problem, find_problem

FORMAT_VERSION = 2
Plain = dict[str, Any]

_LIBRARIES = ("fitscape", "numpy", "scipy", "numba", "torch", "botorch", "gpytorch", "arch")


def head_of(run: Study) -> Plain:
    """Describe everything about a run but its rounds."""
    return {
        "kind": run.kind,
        "name": run.name,
        "created": datetime.now(UTC).isoformat(),
        "versions": _versions(),
        **describe_problem(run.problem),
        "simulation_seeds": run.problem.experiment.seeds,
        "method": describe_part(run.method),
        "budget": run.budget,
        "seed": run.seed,
        **run.details(),
    }


def rows_of(run: Study) -> list[Plain]:
    """Describe each round."""
    return [each.to_row() for each in run.rounds]


def restore(head: Plain, rows: Iterable[Plain], models: Mapping[str, Model] | None) -> Study:
    """Rebuild a run. `models` is as in `resolve`."""
    if head["kind"] not in STUDIES:
        raise InputError("This run is of a kind that needs a newer Fitscape: upgrade to open it.")
    kind = STUDIES[head["kind"]]
    run = kind.restored(find_problem(head, models), head, models)
    if absent := [part.reason for part in run.parts if isinstance(part, StandIn)]:
        # Whatever would simulate asks the model first, so that is where the refusal goes.
        run = kind.restored(find_problem(head, models, absent[0]), head, models)
    run.name = str(head["name"])
    run.add_rows(rows)
    return run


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


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions
