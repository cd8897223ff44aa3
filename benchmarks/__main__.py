"""Run benchmarks by name, or all of them, on one core, and print Markdown."""

import argparse
import importlib
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

# Each is a module of this package with `run() -> list[Table]`.
BENCHMARKS = ("surface", "peer_loss", "scaling", "memory", "bo", "dashboard")

_THREAD_SETTINGS = ("FITSCAPE_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_LIBRARIES = ("numpy", "numba", "torch", "botorch")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or BENCHMARKS
    for name in names:
        if name not in BENCHMARKS:
            parser.error(f"there is no benchmark {name!r}: choose from {', '.join(BENCHMARKS)}.")
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))  # read when NumPy and torch load
    print(_machine())
    for name in names:
        try:
            benchmark = importlib.import_module(f"benchmarks.{name}")
        except ModuleNotFoundError as error:
            parser.error(f"{name} needs {error.name}: run it with `make bench ARGS={name}`.")
        print(f"\n## {name}", flush=True)
        for table in benchmark.run():
            print(f"\n{table.markdown()}", flush=True)


def _machine() -> str:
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


if __name__ == "__main__":
    main()
