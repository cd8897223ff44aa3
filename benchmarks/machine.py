"""The one core that benchmarks run on."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

_THREAD_SETTINGS = (
    "FITSCAPE_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "LOKY_MAX_CPU_COUNT",
)
_LIBRARIES = ("numpy", "numba", "torch", "botorch")


def use_one_core() -> None:
    """Limit every library to one thread. Call it before NumPy and torch load."""
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))


def describe() -> str:
    """Name the processor and the libraries."""
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    model = re.search(r"model name\s*: (.+)", text)
    processor = model[1] if model else platform.processor() or platform.machine()
    vectors = " with AVX-512" if "avx512f" in text else ""
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    return (
        f"One core of {processor}{vectors}; {platform.system()}, "
        f"Python {platform.python_version()}, {libraries}."
    )
