"""Reading a million rows, against `pandas.read_csv`, and refusing a file that is too long."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from abm_core.datafiles.grid import MAX_ROWS
from abm_core.limits import MAX_LENGTH
from benchmarks.table import Table
from benchmarks.timing import best_seconds
from calibration import InputError, read_data

_ROWS = 1_000_000
_BARS = ("Open", "High", "Low", "Close")


def run() -> list[Table]:
    rows, refusals = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        for name, frame, column in _frames():
            frame.to_csv(path, index=False)
            if not np.array_equal(read_data(path).values[:, 0], frame[column]):
                raise AssertionError(f"{name} was misread")
            ours, theirs = best_seconds([partial(read_data, path), partial(pd.read_csv, path)])
            rows.append([name, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.1f}"])
        for name, count in (("rows in a file", MAX_ROWS), ("values in a series", MAX_LENGTH)):
            values = np.random.default_rng(0).normal(size=1000).round(6)
            lines = (f"{step},{values[step % 1000]}\n" for step in range(count + 1))
            path.write_text("step,x\n" + "".join(lines), encoding="utf-8")
            ours, theirs = best_seconds([partial(_refuse, path), partial(pd.read_csv, path)], 3)
            refusals.append([f"{count:,} {name}", f"{ours:.2f}", f"{ours / theirs:.1f}"])
    header = ["Columns", "`read_data`, s", "`read_csv`, s", "Ratio"]
    return [
        Table(f"A clean CSV file of {_ROWS:,} rows, with no choice given.", header, rows),
        Table("One row past a limit.", ["Limit", "Refused in, s", "Ratio to `read_csv`"], refusals),
    ]


def _frames() -> Iterator[tuple[str, pd.DataFrame, str]]:
    random = np.random.default_rng(0)
    noise = random.normal(size=_ROWS).round(6)
    yield "One of values", pd.DataFrame({"x": noise}), "x"
    yield "Step and value", pd.DataFrame({"step": range(_ROWS), "x": noise}), "x"
    minutes = pd.date_range("2020-01-01", periods=_ROWS, freq="min")
    yield "Date with time, and value", pd.DataFrame({"date": minutes, "x": noise}), "x"
    prices = {name: (5000 + noise.cumsum() + i).round(2) for i, name in enumerate(_BARS)}
    bars = {"Date": minutes, **prices, "Volume": random.integers(10**6, size=_ROWS)}
    yield "Date, four prices and volume", pd.DataFrame(bars), "Close"


def _refuse(path: Path) -> None:
    try:
        read_data(path)
    except InputError as error:
        if "past the limit" in str(error):
            return
    raise AssertionError("The file was not refused for its size")
