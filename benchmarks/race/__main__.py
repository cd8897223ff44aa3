"""Race our methods and their peers on one core, and print Markdown. Results are kept on disk."""

import argparse
from datetime import UTC, datetime

from benchmarks import machine


def main() -> None:
    machine.use_one_core()
    from benchmarks.race import measure, report, results  # these load NumPy
    from benchmarks.race.contenders import CONTENDERS
    from benchmarks.race.protocol import COURSES

    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.race",
        description=__doc__,
        epilog=f"The contenders are {', '.join(CONTENDERS)}.",
    )
    parser.add_argument(
        "--only",
        nargs="*",
        choices=CONTENDERS,
        default=list(CONTENDERS),
        metavar="name",
        help="measure only these; with no name, just print what is kept",
    )
    parser.add_argument(
        "--redo",
        nargs="+",
        choices=CONTENDERS,
        default=[],
        metavar="name",
        help="drop the kept results of these, and measure them again",
    )
    options = parser.parse_args()
    started = datetime.now(UTC).isoformat(timespec="seconds")
    chosen = [each for name, each in CONTENDERS.items() if name in options.only + options.redo]
    try:
        for name in options.redo:
            CONTENDERS[name].load()  # drop nothing that cannot be measured again
        for name in options.redo:
            results.forget(name)
        for course in sorted(COURSES, key=lambda course: course.by_loss):
            for contender in chosen:
                measure.fill_in(contender, course, started)
    except ModuleNotFoundError as error:
        parser.error(f"a peer needs {error.name}: run it with `make bench-peers`.")
    print(machine.describe())
    print(f"\n{report.table().markdown()}")


if __name__ == "__main__":
    main()
