"""A visitor's uploads on disk. An id is a digest, so no link can name another path."""

import hashlib
import json
import re
import tempfile
from functools import lru_cache
from pathlib import Path

from abm_core import InputError
from abm_core.datafiles import Choices, Reading, read_table
from abm_core.datafiles.grid import CellGrid, check_size
from abm_core.datafiles.layout import block_choices
from abm_core.datafiles.sources import grid_of, table_in
from abm_core.datafiles.table import Table
from abm_core.datasets import Dataset
from pages.components.session import visitor

# A "file" is as it was uploaded; a "series" is a data set that has been read already.
_ID = re.compile(r"(file|series)-[0-9a-f]{20}")
# The choices that bear on a file's grid, and on the table in it.
_OF_GRID = ("sheet", "decimal", "encoding", "separator")
_OF_TABLE = (
    *_OF_GRID,
    "block",
    "header",
    "rows",
    "direction",
    "missing",
    "ignore",
    "columns",
    "time",
)


def is_id(text: str) -> bool:
    """Whether text has the form of an upload's id."""
    return _ID.fullmatch(text) is not None


def is_file(upload: str) -> bool:
    """Whether an upload can be read in other ways."""
    return upload.startswith("file-")


def keep_file(name: str, content: bytes) -> str:
    """Store an uploaded file, and return its id."""
    check_size(len(content), visitor.quota().upload_bytes)
    return _keep("file", name[:200], content)


def keep_series(dataset: Dataset) -> str:
    """Store a data set exactly, and return its id."""
    return _keep("series", dataset.name, json.dumps(dataset.to_plain()).encode())


def name_of(upload: str) -> str:
    """The name that an upload came with."""
    return _name_in(_path(upload))


def grid(upload: str, choices: Choices) -> CellGrid:
    """The raw cells of an uploaded file."""
    return _grid(_path(upload), _only(choices, _OF_GRID))


def blocks(upload: str, choices: Choices) -> dict[str, str]:
    """The tables in an uploaded file, by number, if it has several."""
    return _blocks(_path(upload), _only(choices, _OF_GRID))


def table(upload: str, choices: Choices) -> Table:
    """The table in an uploaded file."""
    return _table(_path(upload), _only(choices, _OF_TABLE))


def reading(upload: str, choices: Choices, outputs: tuple[str, ...] = ()) -> Reading:
    """An uploaded file, read as chosen, and by default in the columns named after `outputs`."""
    return _reading(_path(upload), choices, outputs)


def dataset(upload: str, choices: Choices, outputs: tuple[str, ...] = ()) -> Dataset:
    """The data set that an id and choices stand for."""
    path = _path(upload)
    return _dataset(path, choices, outputs) if is_file(upload) else _series(path)


def _keep(kind: str, name: str, content: bytes) -> str:
    """Write the name on one line and then the bytes. Past the quota the oldest uploads go."""
    stored = json.dumps(name).encode() + b"\n" + content
    folder = visitor.folder() / "uploads"
    path = folder / f"{kind}-{hashlib.sha256(stored).hexdigest()[:20]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            (draft := Path(scratch) / "draft").write_bytes(stored)
            draft.replace(path)
        others = [each for each in folder.iterdir() if is_id(each.name) and each != path]
        others.sort(key=lambda each: -each.stat().st_mtime_ns)
        for old in others[visitor.quota().uploads - 1 :]:
            old.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot keep the upload ({error.strerror}): free some space.") from None
    return path.name


def _path(upload: str) -> Path:
    if not is_id(upload) or not (path := visitor.folder() / "uploads" / upload).is_file():
        raise InputError("The uploaded file is no longer here: upload it again.")
    return path


def _name_in(path: Path) -> str:
    with path.open("rb") as file:
        return json.loads(file.readline())


def _load(path: Path) -> tuple[str, bytes]:
    name, _, content = path.read_bytes().partition(b"\n")
    return json.loads(name), content


def _only(choices: Choices, fields: tuple[str, ...]) -> Choices:
    return Choices(**{field: getattr(choices, field) for field in fields})


@lru_cache(maxsize=2)
def _grid(path: Path, choices: Choices) -> CellGrid:
    name, content = _load(path)
    return grid_of(content, name, choices, visitor.quota().upload_bytes)


@lru_cache(maxsize=8)
def _blocks(path: Path, choices: Choices) -> dict[str, str]:
    return block_choices(_grid(path, choices))


@lru_cache(maxsize=2)
def _table(path: Path, choices: Choices) -> Table:
    return table_in(_grid(path, _only(choices, _OF_GRID)), _name_in(path), choices)


@lru_cache(maxsize=2)
def _reading(path: Path, choices: Choices, outputs: tuple[str, ...]) -> Reading:
    return read_table(_table(path, _only(choices, _OF_TABLE)), choices, outputs)


@lru_cache(maxsize=64)  # unlike a reading, it keeps none of the file's cells alive
def _dataset(path: Path, choices: Choices, outputs: tuple[str, ...]) -> Dataset:
    return _reading(path, choices, outputs).dataset


@lru_cache(maxsize=32)
def _series(path: Path) -> Dataset:
    name, content = _load(path)
    stored = json.loads(content)
    if isinstance(stored, list):  # the older form, with no times, errors or units
        return Dataset(name, tuple(stored[0]), stored[1])
    return Dataset.from_plain(stored)
