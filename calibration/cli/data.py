"""Show how a data file is read."""

import argparse
from collections.abc import Sequence
from dataclasses import fields

from abm_core import InputError, Model
from abm_core.datafiles import TRANSFORMS, Choices, Reading, UnsettledError, load_table, read_table
from abm_core.datafiles.cells import time_in_words
from abm_core.datafiles.choices import DATE_ORDERS, DECIMALS, DIRECTIONS, FREQUENCIES
from abm_core.datafiles.reading import numeric_columns
from abm_core.datafiles.sources import FORMATS
from abm_core.datafiles.table import Table
from abm_core.datasets import DATASETS, Dataset, as_dataset
from calibration.cli.output import note, print_json

SOURCES = "|".join(["FILE", *DATASETS])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", metavar=SOURCES, help=FORMATS)
    add_reading_flags(parser, "--run")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_reading_flags(parser: argparse.ArgumentParser, *run_aliases: str) -> None:
    """Add a flag for each field of `Choices`."""
    group = parser.add_argument_group("reading the data")

    def add(field: str, metavar: str, words: str, *flags: str, action: str = "store") -> None:
        flags = flags or (f"--{field}",)
        group.add_argument(*flags, dest=f"data_{field}", metavar=metavar, help=words, action=action)

    add("columns", "C", "once for each output fitted", "--column", action="append")
    add("transform", "|".join(TRANSFORMS), "(default: none; log-returns if built in)")
    add("start", "DATE", "the first date or step, such as 2007 or 2007-12-31", "--from")
    add("end", "DATE", "the last date or step", "--to")
    add(
        "run",
        "R",
        "one of several runs in the file, or all, as a panel",
        "--data-run",
        *run_aliases,
    )
    add("sheet", "NAME", "a workbook's sheet, or one of a file's variables")
    add("block", "N|all|B5:D40", "one of several tables, all of them joined, or a range of cells")
    add("header", "LINE|none", "the line that names the columns, or lines such as 3-4")
    add("rows", "LINES", "the lines that hold the values, such as 5-52 or 5-20,22-")
    add("where", "C=VALUE", "keep only such rows; or C!=VALUE", action="append")
    add("time", "C|none", "the column of times; repeat it for year and month", action="append")
    add("direction", "|".join(DIRECTIONS), "how time runs; grid reads row by row")
    add("frequency", "F", f"where a table mixes them: {', '.join(FREQUENCIES)}")
    add("decimal", "|".join(DECIMALS), "the decimal mark, where the file leaves it open")
    add("dates", "|".join(DATE_ORDERS), "how to read 01/02/03")
    add("missing", "TEXT", "another way of writing a missing value", action="append")
    add("ignore", "TEXT", "a word beside numbers, such as kg", action="append")
    add("separator", "CHAR|tab|space|none", "of a text file's cells")
    add("encoding", "NAME", "of a text file, such as cp1250")
    add("by", "C", "the column that tells the units of a panel apart")
    add("errors", "C", "standard errors, once for each output", action="append")


def data_from(arguments: argparse.Namespace, model: Model) -> Dataset | None:
    """Read the target that the flags name, and say how."""
    if arguments.data is None:
        if _choices(arguments) != Choices():
            raise InputError("The flags for reading data need some: add --data FILE.")
        return None
    if arguments.data in DATASETS and _choices(arguments) == Choices():
        return as_dataset(arguments.data)
    _, reading = _read(arguments, [output.name for output in model.outputs])
    note("\n".join(reading.notes))
    return reading.dataset


def execute(arguments: argparse.Namespace) -> None:
    table, reading = _read(arguments)
    data = reading.dataset
    series = [
        {"column": name, "n": len(values), "first": values[0], "last": values[-1]}
        | {"mean": values.mean(), "sd": values.std()}
        for name, values in zip(data.columns, data.values.T, strict=True)
    ]
    start, end = map(time_in_words, (reading.times.min(), reading.times.max()))
    note("\n".join(reading.notes))
    if arguments.json:
        about: dict[str, object] = {
            "start": start,
            "end": end,
            "transform": reading.transform,
            "series": series,
        }
        about |= {"missing": reading.missing, "runs": reading.runs, "notes": reading.notes}
        about |= {"header": table.header, "time": [each.name for each in reading.time_cells]}
        print_json(series[0] | about | {"columns": numeric_columns(table)})
        return
    print(f"{table.name}: {table.form}")
    print("Columns of numbers:", ", ".join(map(repr, numeric_columns(table))))
    print(f"{TRANSFORMS[reading.transform]}, {len(data.values):,} values, from {start} to {end}")
    for each in series:
        figures = (f"{name} {each[name]:.10g}" for name in ("first", "last", "mean", "sd"))
        print(f"{each['column']!r}:", ", ".join(figures))


def _choices(arguments: argparse.Namespace) -> Choices:
    given = {field.name: getattr(arguments, f"data_{field.name}") for field in fields(Choices)}
    given |= {name: tuple(value) for name, value in given.items() if isinstance(value, list)}
    return Choices(**{name: value for name, value in given.items() if value})


def _read(arguments: argparse.Namespace, outputs: Sequence[str] = ()) -> tuple[Table, Reading]:
    choices = _choices(arguments)
    try:
        table = load_table(arguments.data, choices)
        return table, read_table(table, choices, outputs)
    except UnsettledError as error:
        raise InputError(f"{error.problem}: add --{error.choice} {error.values}.") from None
