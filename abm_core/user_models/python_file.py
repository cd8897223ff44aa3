"""A model in a Python file. It runs from a snapshot of its text, so an edit cannot reach it."""

import ast
import contextlib
import hashlib
import os
import warnings
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from abm_core.errors import InputError
from abm_core.user_models.base import UserModel
from abm_core.user_models.inputs import Inputs
from abm_core.user_models.processes import POOL, LostError, Process, Recipe, search_path


class PythonFile(UserModel):
    """A file with PARAMETERS and `simulate`, and the local modules that it imports."""

    def __init__(self, path: Path, name: str) -> None:
        inputs = Inputs(path, local_sources(path))
        recipe, declared = load_file(path)
        super().__init__(name, declared, recipe, inputs=inputs)

    def edited(self) -> bool:
        """Whether any of its files now reads differently."""
        return is_edited(self._recipe)

    def had_fingerprint(self, fingerprint: str) -> bool:
        """On Windows, format 1 named its other files with backslashes."""
        return fingerprint == _fingerprint(Path(self.source), self._recipe.plain["sources"], "\\")


def load_file(path: Path, measures: bool = False) -> tuple[Recipe, dict[str, Any]]:
    """Import a model, or a file that only `measures`, in a worker. Return what it declares too."""
    recipe = _recipe(path, local_sources(path), measures)
    process = Process(recipe)
    try:
        reply = process.load()
    except LostError as error:
        kind = "moments file" if measures else "model"
        raise InputError(f"The {kind} {path.name} cannot be loaded ({error}).") from None
    if reply["sources"] == recipe.plain["sources"]:
        POOL.keep(process)
    else:  # it imports from other folders, which changes the fingerprint
        process.close()
        recipe = _recipe(path, reply["sources"], measures)
    return recipe, reply["declared"]


def is_edited(recipe: Recipe) -> bool:
    """Whether any of a snapshot's files now reads differently."""
    try:
        return any(_text(Path(file)) != text for file, text in recipe.plain["sources"].items())
    except OSError:
        return True


def local_sources(path: Path) -> dict[str, str]:
    """Read a file, and every module beside it that it imports, even inside a function."""
    sources = {str(path): _text(path)}
    waiting = [path]
    while waiting:
        file = waiting.pop()
        for level, module in _imports(sources[str(file)]):
            root = file.parents[min(level, len(file.parents)) - 1] if level else path.parent
            for found in _module_files(root, module):
                if str(found) not in sources:
                    sources[str(found)] = _text(found)
                    waiting.append(found)
    return sources


def _recipe(path: Path, sources: Mapping[str, str], measures: bool) -> Recipe:
    plain = {"path": str(path), "sources": sources, "search": search_path()}
    return Recipe(_fingerprint(path, sources), {**plain, "measures": True} if measures else plain)


def _fingerprint(path: Path, sources: Mapping[str, str], separator: str = "/") -> str:
    """The model's own name and place are left out, so that it can move, even to another system."""
    others = sorted(
        (_relative(file, path.parent).replace(os.sep, separator), text)
        for file, text in sources.items()
        if file != str(path)
    )
    return hashlib.sha256(ascii((sources[str(path)], others)).encode()).hexdigest()


def _relative(file: str, folder: Path) -> str:
    try:
        return os.path.relpath(file, folder)
    except ValueError:  # it is on another drive
        return file


def _text(path: Path) -> str:
    return path.read_bytes().decode("latin-1")  # keeps every byte, whatever the encoding


def _module_files(folder: Path, module: str) -> Iterator[Path]:
    for part in module.split("."):
        folder /= part
        for file in (folder / "__init__.py", Path(f"{folder}.py")):
            if file.is_file():
                yield file.resolve()


@lru_cache(maxsize=256)
def _imports(text: str) -> list[tuple[int, str]]:
    found = []
    with contextlib.suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        for node in ast.walk(ast.parse(text.encode("latin-1"))):
            if isinstance(node, ast.Import):
                found += [(0, alias.name) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                prefix = f"{node.module}." if node.module else ""
                found += [(node.level, prefix + alias.name) for alias in node.names]
    return found
