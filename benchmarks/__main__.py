"""Run benchmarks by name, or all of them, on one core, and print Markdown."""

import argparse
import importlib

from benchmarks import machine

# Each is a module of this package with a `run()` that gives its tables.
BENCHMARKS = (
    "surface",
    "refitted_surface",
    "peer_jax",
    "peer_loss",
    "scaling",
    "memory",
    "reading",
    "bo",
    "search",
    "emulator_bands",
    "kde",
    "posteriors",
    "posterior_coverage",
    "neural",
    "yardstick",
    "franke_westerhoff",
    "tours",
    "what_if",
    "start_up",
    "dashboard",
    "model_file",
    "workers",
    "classroom",
    "dragging",
    "regions",
    "begrs",
    "paths",
    "economy",
    "caiani",
    "caiani_estimate",
    "thesis_economy",
    "thesis_tables",
    "treed",
    "random_paths",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or BENCHMARKS
    for name in names:
        if name not in BENCHMARKS:
            parser.error(f"there is no benchmark {name!r}: choose from {', '.join(BENCHMARKS)}.")
    machine.use_one_core()
    print(machine.describe())
    for name in names:
        try:
            benchmark = importlib.import_module(f"benchmarks.{name}")
        except ModuleNotFoundError as error:
            parser.error(f"{name} needs {error.name}: run it with `make bench ARGS={name}`.")
        print(f"\n## {name}", flush=True)
        for table in benchmark.run():
            print(f"\n{table.markdown()}", flush=True)


if __name__ == "__main__":
    main()
