"""How much code a model takes, before and after compression.

The dissertation that this follows takes a higher ratio of compression to mean more complex. But a
ratio measures repetition, so rank by the compressed size.
"""

import ast
import heapq
import inspect
import sys
import zlib
from collections import Counter
from pathlib import Path

from abm_core import Model
from abm_core.user_models.python_file import local_sources

_BUILT_IN = "abm_core.models."


def sizes_of(model: Model) -> dict[str, float]:
    """Bytes of its source, raw and compressed; empty if it has no Python files of its own."""
    code = "\n".join(map(bare, _sources(model))).encode()
    if not code:
        return {}
    packed = {"lempel_ziv": len(zlib.compress(code, 9)), "huffman": huffman_bytes(code)}
    ratios = {f"{name}_ratio": len(code) / size for name, size in packed.items()}
    return {"source": len(code), **packed, **ratios}


def huffman_bytes(content: bytes) -> float:
    """Each byte's count times the length of its code, in bytes."""
    counts = sorted(Counter(content).values())
    bits = counts[0] if len(counts) == 1 else 0
    while len(counts) > 1:  # each merger adds a bit to every byte under it
        merged = heapq.heappop(counts) + heapq.heappop(counts)
        heapq.heappush(counts, merged)
        bits += merged
    return bits / 8


def bare(source: str) -> str:
    """Python without its comments and docstrings, in one layout."""
    tree = ast.parse(source)
    holders = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)
    for node in ast.walk(tree):
        if isinstance(node, holders) and ast.get_docstring(node) is not None:
            node.body = node.body[1:] or [ast.Pass()]
    return ast.unparse(tree)


def _sources(model: Model) -> list[str]:
    if type(model).__module__.startswith(_BUILT_IN):
        return list(_built_in(type(model).__module__, {}).values())
    if model.source.endswith(".py") and Path(model.source).is_file():
        return list(local_sources(Path(model.source)).values())
    return []


def _built_in(module: str, found: dict[str, str]) -> dict[str, str]:
    """The text of a module, and of those among the models' own that it imports."""
    if module not in found and module.startswith(_BUILT_IN) and module in sys.modules:
        found[module] = inspect.getsource(sys.modules[module])
        for node in ast.walk(ast.parse(found[module])):
            if isinstance(node, ast.ImportFrom) and node.module:
                for name in (node.module, *(f"{node.module}.{each.name}" for each in node.names)):
                    _built_in(name, found)
    return found
