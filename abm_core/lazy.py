"""Slow imports, put off until they are needed."""

import ast
import importlib
import pkgutil
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

_LOCK = threading.RLock()


def load(module: str) -> Any:
    """Import under one lock: two threads importing at once can meet a half-made module."""
    with _LOCK:
        return importlib.import_module(module)


@cache
def load_imports_of(script: Path) -> None:
    """Run only a script's imports, under the same lock."""
    body = ast.parse(script.read_bytes()).body
    imports: list[ast.stmt] = [s for s in body if isinstance(s, ast.Import | ast.ImportFrom)]
    with _LOCK:
        exec(compile(ast.Module(imports, []), script, "exec"), {})


def on_first_use(package: dict[str, Any]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return `__getattr__` and `__dir__` for a package, given its `globals()`.

    They stand for the imports that it has under `if TYPE_CHECKING`.
    """

    def attribute(name: str) -> Any:
        homes = _deferred(package["__file__"])
        if name in homes:
            # Not `load`: this runs inside other imports, whose locks must come second.
            package[name] = getattr(importlib.import_module(homes[name]), name)
        elif name in {each.name for each in pkgutil.iter_modules(package["__path__"])}:
            return importlib.import_module(f"{package['__name__']}.{name}")
        else:
            raise AttributeError(f"module {package['__name__']!r} has no attribute {name!r}")
        return package[name]

    return attribute, lambda: sorted({*package, *package["__all__"]})


@cache
def _deferred(file: str) -> dict[str, str]:
    return {
        alias.name: each.module
        for block in ast.parse(Path(file).read_bytes()).body
        if isinstance(block, ast.If)
        for each in block.body
        if isinstance(each, ast.ImportFrom) and each.module
        for alias in each.names
    }
