"""A large kernel, spread over a package, whose first compilation is long enough to show."""

import hashlib
import sys
import threading
from pathlib import Path
from typing import Any

from numba.core import event
from numba.core.dispatcher import Dispatcher
from tqdm import tqdm

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
_LINKING = 0.25  # the kernel's own cost, against that of all its parts


def source_digest(file: str) -> str:
    """A fingerprint of the Python files in this one's folder."""
    sources = sorted(Path(file).parent.glob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


class Compilation(event.Listener):
    """Calls a kernel. If that compiles it, shows a bar on standard error and sets `progress`."""

    def __init__(self, kernel: Any, what: str) -> None:
        self.progress: float | None = None
        self._kernel, self._what = kernel, what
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
            parts = self._parts()
            self.progress = (
                sum(bool(part.overloads) for part in parts) / len(parts) / (1 + _LINKING)
            )
            self._bar.update(self.progress - self._bar.n)

    def _parts(self) -> set[Any]:
        package = self._kernel.py_func.__module__.rpartition(".")[0]
        modules = [
            module for name, module in sys.modules.copy().items() if name.startswith(package)
        ]
        return {each for m in modules for each in vars(m).values() if isinstance(each, Dispatcher)}
