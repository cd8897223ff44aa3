"""Compiling kernels: a cache that may be missing or broken, and a bar for a long wait."""

import contextlib
import hashlib
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from numba import njit, types
from numba.core import event
from numba.core.caching import FunctionCache, NullCache
from numba.core.ccallback import CFunc
from tqdm import tqdm

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
_LINKING = 0.2  # the kernel's own share of the time, after its parts


class _Cache(FunctionCache):
    """numba's own cache raises for a file that is cut short, or a disk that is full."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # reading a damaged file can raise almost anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def _cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _Cache(function)
    except (RuntimeError, OSError):  # no folder can be written, so each process compiles
        return NullCache()


def kernel(function: Callable[..., Any], signature: Any = None, **options: Any) -> Any:
    """Compile a function that releases the GIL: when first called, or now for one `signature`."""
    compiled = njit(nogil=True, error_model="numpy", **options)(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        compiled._cache = _cache_for(function)
        if signature is not None:
            compiled.compile(signature)
            compiled.disable_compile()
    return compiled


def kernel_pointer(function: Callable[..., Any], signature: Any, kept: bool = True) -> Any:
    """Compile a function for a kernel to call through a pointer. It may be `kept` on disk."""
    compiled: Any = CFunc(
        function, (signature.args, signature.return_type), {}, {"error_model": "numpy"}
    )
    if kept:
        compiled._cache = _cache_for(function)
    compiled.compile()
    compiled._numba_type_ = types.FunctionType(signature)  # or each call would work it out afresh
    return compiled


def source_digest(file: str) -> str:
    """A fingerprint of the Python files in this one's folder."""
    sources = sorted(Path(file).parent.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


class Compilation(event.Listener):
    """Calls a kernel. If that compiles it, shows a bar on standard error and sets `progress`.

    `parts` are the compiled functions that the kernel calls.
    """

    def __init__(self, kernel: Any, parts: Sequence[Any], what: str) -> None:
        self.progress: float | None = None
        self._kernel, self._parts, self._what = kernel, parts, what
        self._lock = threading.Lock()
        self._bar: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if not self._kernel.overloads:
            with self._lock, event.install_listener("numba:compile", self):
                try:
                    self._kernel.compile(tuple(map(self._kernel.typeof_pyval, arguments)))
                finally:
                    if self._bar is not None:
                        self._bar.close()
                    self.progress = self._bar = None
        return self._kernel(*arguments)

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self._kernel:
            title = f"Compiling {self._what}, this once"
            self._bar = tqdm(desc=title, total=1, leave=False, bar_format=_BAR)
            self.progress = 0.0

    def on_end(self, ended: Any) -> None:
        if self._bar is not None:
            done = sum(bool(part.overloads) for part in self._parts)
            self.progress = (1 - _LINKING) * done / len(self._parts)
            self._bar.update(self.progress - self._bar.n)
