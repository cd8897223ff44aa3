"""Imports a user's file from the text that was fingerprinted."""

import importlib.machinery
import importlib.util
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from .faults import is_local

_MODULE = "fitscape_model"


def imported(recipe: Mapping[str, Any]) -> tuple[ModuleType, dict[str, str]]:
    """Run the file. Return it, and the text of every local module that it has imported."""
    import numpy  # noqa: F401  (before the user's folder can shadow what it needs)

    snapshot = _Snapshot(recipe["sources"])
    sys.argv = [recipe["path"]]
    sys.path[:] = [str(Path(recipe["path"]).parent), *recipe.get("search", sys.path)]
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
        if found and found.origin and found.origin.endswith(".py") and is_local(found.origin):
            origin = Path(found.origin).resolve()
            self.sources.setdefault(str(origin), origin.read_bytes().decode("latin-1"))
            return self.spec(name, str(origin))
        return found

    def spec(self, name: str, file: str) -> Any:
        source = self.sources[file].encode("latin-1")

        class Loader(importlib.machinery.SourceFileLoader):
            def get_code(self, fullname: str) -> Any:
                return compile(source, file, "exec", dont_inherit=True)

        return importlib.util.spec_from_file_location(name, file, loader=Loader(name, file))
