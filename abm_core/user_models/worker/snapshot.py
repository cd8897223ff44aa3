"""Imports a user's file from the text that was fingerprinted."""

import importlib.machinery
import importlib.util
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from .faults import is_local

_MODULE = "fitscape_model"
_TAKEN = ("calibration", "pages")  # Fitscape's packages, whose names a user's folder may have too
_STAND_IN = """import json, pathlib, runpy
recipe = json.loads(pathlib.Path(__file__).with_suffix(".json").read_bytes())
runpy.run_path(recipe["worker"])["load"]("snapshot").imported(recipe)
"""


def leave_for_children(recipe: Mapping[str, Any], scratch: str) -> dict[str, Any]:
    """Let the children of a model's own process pool import the same snapshot.

    Returns the recipe with the folder on its path, which `spawn` and `forkserver` hand down.
    """
    (folder := Path(scratch, "import")).mkdir()
    search = [*recipe.get("search", sys.path), str(folder)]
    recipe = {**recipe, "search": search, "worker": str(Path(__file__).with_name("__main__.py"))}
    (folder / f"{_MODULE}.json").write_text(json.dumps(recipe), encoding="utf-8")
    (folder / f"{_MODULE}.py").write_text(_STAND_IN, encoding="utf-8")
    return recipe


def imported(recipe: Mapping[str, Any]) -> tuple[ModuleType, dict[str, str]]:
    """Run the file. Return it, and the text of every local module that it has imported."""
    import numpy  # noqa: F401  (before the user's folder can shadow what it needs)

    snapshot = _Snapshot(recipe["sources"])
    sys.argv = [recipe["path"]]
    sys.path[:] = [str(Path(recipe["path"]).parent), *recipe["search"]]
    sys.meta_path.insert(sys.meta_path.index(importlib.machinery.PathFinder), snapshot)
    spec = snapshot.spec(_MODULE, recipe["path"])
    module = sys.modules[_MODULE] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module, snapshot.sources


class _Snapshot:
    """Imports local modules from the text that was fingerprinted, never from a .pyc file."""

    def __init__(self, sources: Mapping[str, str]) -> None:
        self.sources = dict(sources)

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        for folder in sys.path if path is None else path:
            stem = Path(folder, name.rpartition(".")[2]).resolve()
            for file in (f"{stem / '__init__.py'}", f"{stem}.py"):
                if file in self.sources:
                    return self.spec(name, file)
        found = importlib.machinery.PathFinder.find_spec(name, path)
        near = sys.path[:1] if path is None else path
        if (found is None or name in _TAKEN) and (package := self._folder(name, near)):
            return package
        if found and found.origin and found.origin.endswith(".py") and is_local(found.origin):
            origin = Path(found.origin).resolve()
            self.sources.setdefault(str(origin), origin.read_bytes().decode("latin-1"))
            return self.spec(name, str(origin))
        return found

    def _folder(self, name: str, path: Sequence[str]) -> Any:
        """A package with no `__init__.py`, which Python would pass over for an installed one."""
        for parent in path:
            folder = Path(parent, name.rpartition(".")[2]).resolve()
            if any(Path(file).is_relative_to(folder) for file in self.sources):
                spec = importlib.machinery.ModuleSpec(name, None, is_package=True)
                spec.submodule_search_locations = [str(folder)]
                return spec
        return None

    def spec(self, name: str, file: str) -> Any:
        source = self.sources[file].encode("latin-1")

        class Loader(importlib.machinery.SourceFileLoader):
            def get_code(self, fullname: str) -> Any:
                return compile(source, file, "exec", dont_inherit=True)

        return importlib.util.spec_from_file_location(name, file, loader=Loader(name, file))
