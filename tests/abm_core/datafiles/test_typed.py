"""Formats that say what their columns are. Each file is written by the format's own library."""

import gzip
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import rdata
import scipy.io

from abm_core import InputError
from abm_core.datafiles import Choices, UnsettledError, table_of
from abm_core.datafiles.cells import time_in_words
from tests.abm_core.datafiles.files import read, values, written

X = [1.234, 2.345, 0.456, 7.125, 3.001]  # which as text might have a thousands point
DAYS = pd.date_range("2020-01-30", periods=5, name="date")
FRAME = pd.DataFrame({"x": X}, DAYS)
RECORDS = [{"date": f"{day:%F}", "value": x} for day, x in zip(DAYS, X, strict=True)]


def matlab(**variables):
    return written(lambda file: scipy.io.savemat(file, variables, do_compression=True))


def r_file(value, kind="rds", **attributes):
    """As R saves an object. With attributes, it is a vector that has them."""
    convert = rdata.conversion.convert_python_to_r_data
    data = convert(value, file_type=kind)
    if attributes:
        data.object.attributes = convert(attributes, file_type="rda").object
        data.object.info.attributes = data.object.info.object = True
    return gzip.compress(rdata.unparser.unparse_data(data, file_type=kind))


def quarters(file):
    frame = pd.DataFrame({"q": pd.date_range("2020", periods=5, freq="QS"), "x": X})
    frame[::-1].to_stata(file, convert_dates={"q": "tq"}, write_index=False)


# How to make the file, and its first time.
FILES = {
    "Parquet with gaps in its index": (
        lambda: written(pd.DataFrame({"Close": X}, [0, 3, 4, 9, 17]).to_parquet),
        "1",
    ),
    "Parquet in a time zone": (
        lambda: written(FRAME.tz_localize("Asia/Tokyo").to_parquet),
        "2020-01-30",
    ),
    "Stata": (lambda: written(quarters), "2020-01-01"),
    "Stata 14": (lambda: written(lambda f: FRAME.to_stata(f, version=118)), "2020-01-30"),
    "R frame": (lambda: r_file(pd.DataFrame({"t": [5, 4, 3, 2, 1], "x": X[::-1]})), "1"),
    "R workspace": (lambda: r_file({"n": 3, "x": np.array(X)}, "rda"), "1"),
    "R ts": (
        lambda: r_file(np.array(X), tsp=np.array([1999.5, 2000.5, 4]), **{"class": "ts"}),
        "1999-07-01",
    ),
    "MATLAB row": (lambda: matlab(dy=X, seed=3), "1"),
    "MATLAB struct": (lambda: matlab(s={"date": 737820.0 + np.arange(5), "x": X}), "2020-01-30"),
    "NumPy": (lambda: written(lambda f: np.save(f, np.array(X, ">f8"))), "1"),
    "NumPy records": (lambda: written(lambda f: np.save(f, FRAME.to_records())), "2020-01-30"),
    "NumPy archive": (lambda: written(lambda f: np.savez(f, t=np.arange(5), x=X, n=5)), "0"),
    "JSON list": (lambda: json.dumps(X), "1"),
    "JSON lines": (lambda: "\n".join(map(json.dumps, RECORDS)), "2020-01-30"),
    "JSON in UTF-16": (lambda: json.dumps(RECORDS).encode("utf-16"), "2020-01-30"),
    "JSON after a page's count": (lambda: json.dumps([{"page": 1}, RECORDS[::-1]]), "2020-01-30"),
    "JSON in deep vectors": (
        lambda: json.dumps(
            {"chart": [{"timestamp": [d.timestamp() for d in DAYS], "quote": [{"close": X}]}]}
        ),
        "2020-01-30",
    ),
    **{
        f"JSON by {form}": (lambda f=form: FRAME.to_json(orient=f, date_format="iso"), "2020-01-30")
        for form in ("columns", "index", "split", "table")
    },
}


@pytest.mark.parametrize(("make", "start"), FILES.values(), ids=FILES)
def test_a_typed_file_gives_its_series_and_times(make, start):
    reading = read(make())
    assert reading.dataset.values[:, 0].tolist() == X
    assert time_in_words(reading.times[0]) == start


@pytest.mark.slow
def test_periods_are_read_in_a_process_that_has_never_seen_one(tmp_path):
    FRAME.to_period("D").to_parquet(path := tmp_path / "periods.parquet")
    command = [sys.executable, "-m", "fitscape", "data", str(path), "--json"]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (result["start"], result["first"]) == ("2020-01-30", X[0])


def test_variables_of_different_lengths_are_asked_about():
    content = matlab(x=X, weights=np.eye(3))
    with pytest.raises(UnsettledError, match="2 tables"):
        read(content)
    assert values(content, sheet="x") == X


def test_a_typed_file_can_be_pointed_at():
    content = written(lambda file: np.save(file, [[7, 8, 9, 4, 2], X]))
    with pytest.raises(UnsettledError, match="either way"):
        read(content)
    assert values(content, direction="across", rows="2") == X


class Trap:
    def __reduce__(self):
        return pytest.fail, ("The file was unpickled.",)


@pytest.mark.parametrize("save", [lambda f, a: pickle.dump(a, f), np.save, np.savez])
def test_nothing_is_unpickled(save):
    with pytest.raises(InputError, match="pickle"):
        read(written(lambda file: save(file, np.array([Trap(), Trap()]))))


@pytest.mark.parametrize("name", ["Stata", "R frame", "MATLAB row", "NumPy", "NumPy archive"])
def test_half_a_file_is_refused(name):
    content = FILES[name][0]()
    with pytest.raises(InputError, match="damaged"):
        read(content[: len(content) - 30])


def test_a_size_is_refused_from_what_the_file_declares():
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**9,)}
    with pytest.raises(InputError, match="past the limit"):
        read(written(lambda file: np.lib.format.write_array_header_1_0(file, header)))
    with pytest.raises(InputError, match="Unpacked, the file is past the limit"):
        table_of(matlab(x=np.zeros(200_000)), "file", Choices(), most=2**20)
