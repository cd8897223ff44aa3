import gzip
import io
import zipfile
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from abm_core import InputError
from abm_core.datafiles import Choices, read_data, table_of
from abm_core.datasets import as_dataset
from tests.abm_core.datafiles.files import read, values

FRAME = pd.DataFrame({"x": [1.234, 2.345, 3.456]}, pd.date_range("2024-01-01", periods=3))
repeatable = settings(derandomize=True, database=None, deadline=None, max_examples=150)


QUIRKS = {
    "bare": "1.5\n2.5\n4",
    "decimal commas alone": "x\n1,5\n2,5\n4",
    "semicolons": "t;x\r\n1;1,5\r\n2;2,5\r\n3;4",
    "declared separator": "sep=|\nt|x\n1|1.5\n2|2.5\n3|4",
    "spaces": "# t x\n1  1.5\n2  2.5\n3  4",
    "spaces and commas": "date x\n2024-01-01 1,5\n2024-01-02 2,5\n2024-01-03 4,0",
    "title and total": "Prices, daily\n\nstep,x\n1,1.5\n2,2.5\n3,4\nTotal,8\nSource: us",
    "settings": "seed,42\nsize,10\nrate,0.5\nstep,x\n1,1.5\n2,2.5\n3,4",
    "units row": "date,x\n,USD\n2024Q1,1.5\n2024Q2,2.5\n2024Q3,4",
    "currency": "t,x\n1,$1.50\n2,$ 2.50\n3,$4",
    "missing": "t,x\n0,NA\n1,1.5\n2,.\n3,#N/A\n4,2.5\n5,\n6,null\n7,4\n8,-",
    "newest first": 'd,x\n"Feb 1, 2024",4\n"Jan 31, 2024",2.5\n"Dec 1, 2023",1.5',
    "german months": "Datum;x\n1. Mai 2024;4\n1. März 2024;2,5\n1. Dez 2023;1,5",
    "compact dates": "date,x\n20240201,4\n20240131,2.5\n20231201,1.5",
    "two-digit years": "d,x\n1/13/01,4\n1/13/99,2.5\n1/13/62,1.5",
    "either order": "d,x\n01/01/2024,1.5\n01/02/2024,2.5\n01/03/2024,4",
    "year and month": "year,month,x\n2024,2,4\n2024,1,2.5\n2023,12,1.5",
    "date and time": "date,time,x\n2024-01-02,9:00,4\n2024-01-01,10:00,2.5\n2024-01-01,9:00,1.5",
    "change of clocks": "d,x\n2024-10-27T02:30+02:00,1.5\n2024-10-27T02:00+01:00,2.5\n"
    "2024-10-27T02:30+01:00,4",
    "years across": "name,2020,2021,2022,2023,2024\nGDP,..,1.5,2.5,4,..",
    "unnamed years": ",x\n2003,4\n2002,2.5\n2001,1.5",
    "one row": "1.5,2.5,4",
    "pandas index": ",0\n0,1.5\n1,2.5\n2,4",
    "R row names": '"x"\n"1" 1.5\n"2" 2.5\n"3" 4',
    "interleaved runs": "run,step,x\n2,0,9\n1,0,1.5\n1,1,2.5\n2,1,8\n2,2,7\n1,2,4",
    "stacked runs": "t,x\n0,1.5\n1,2.5\n2,4\nt,x\n0,9\n1,8\n2,7",
    "tickers": "t,name,x\n0,A,1.5\n0,B,9\n1,A,2.5\n1,B,8\n2,A,4\n2,B,7",
    "repeated line": "t,x\n0,1.5\n1,2.5\n1,2.5\n2,4",
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_a_quirk_does_not_change_the_values(quirk):
    assert values(QUIRKS[quirk]) == [1.5, 2.5, 4]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_keep_names(encoding):
    assert read("t;Größe €\n1;1,5\n2;2,5".encode(encoding)).dataset.columns == ("Größe €",)


@pytest.mark.parametrize("write", ["to_excel", "to_parquet"])
def test_typed_files_are_never_ambiguous(write):
    getattr(FRAME[::-1], write)(file := io.BytesIO())
    assert values(file.getvalue()) == FRAME.x.tolist()
    with pytest.raises(InputError, match="damaged"):
        read(file.getvalue()[:300])


@pytest.mark.parametrize(
    ("text", "message", "mend", "expected"),
    [
        ("t;x\n1;1,234\n2;2,500", "Line 2 has '1,234'", {"decimal": "point"}, [1234, 2500]),
        ("t;x\n1;1.234\n2;2.500", "Line 2 has '1.234'", {"decimal": "comma"}, [1234, 2500]),
        ("7,5\n3,25", "one number or two", {"decimal": "comma"}, [7.5, 3.25]),
        ("d,x\n01/02/2024,1\n02/01/2024,2", "Line 2 .* may be", {"dates": "day-first"}, [2, 1]),
        ("t,x\n1,1\n2,oops\n3,3", "Line 3 has 'oops'", {"missing": ("oops",)}, [1, 3]),
        ("x\n1\n-999.0\n2\n3", "Line 3 .* code", {"missing": ("-999",)}, [1, 2, 3]),
    ],
)
def test_what_is_ambiguous_stops_until_it_is_settled(text, message, mend, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    assert values(text, **mend) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no column of numbers"),
        ("step,x\n0,\n1,\n2,", "no column of values"),
        ("x\nabout 1.5\n2.5\n3.5", "Line 2 has 'about 1.5'"),
        ("x,y\n1.5,2\n2.5,7\noops,3", "Line 4 has 'oops 3'"),
        ("t;x\n1;1.5\n2;2,5\n3;3.5", "Line 3 .* same mark"),
        ("t,x\n1,$1\n2,€2", "same unit"),
        ("d,x\n2024-02-28,1\n2024-02-30,2", "Line 3 .* not a date"),
        ("d,x\n2024-01-01,1\n2024-01-02,2\n2024-01-02,3", "Line 4 .* as line 3"),
        ("d,x\n2024-01-01,999.5\n2024-01-02,1,000.5", "Line 3 has 3 cells"),
        ('t,x\n1,"2\n2,3\n3,4\n4,5\n', "quotation mark"),
    ],
)
def test_a_flaw_is_named(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_range_comes_before_the_transform():
    text = "d,x\n2022-12-31,1\n2023-01-01,2\n2023-12-31T18:00,5\n2024-01-01,9"
    assert values(text, start="2023", end="2023", transform="difference") == [3]
    with pytest.raises(InputError, match=r"Line 3 .* no logarithm"):
        read("x\n1\n0\n2", transform="log-returns")


def test_headings_on_several_rows_are_joined_where_they_repeat():
    text = "Price,Open,,Close,\nTicker,A,B,A,B\nDate,,,,\n2024-01-01,1,2,3,4\n2024-01-02,5,6,7,8"
    assert read(text).dataset.columns == ("Close A",)
    assert values(text, columns=("Open B",)) == [2, 6]


def test_bombs_are_refused():
    content = b"1\n" * 2**21
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", content)
    for each in (content, gzip.compress(content), file.getvalue()):
        with pytest.raises(InputError, match="past the limit"):
            table_of(each, "file", Choices(), most=2**20)


@pytest.mark.parametrize("name", ["sp500", "us-gdp"])
def test_a_built_in_series_is_the_same_by_either_route(name):
    assert read_data(name) == as_dataset(name)


@repeatable
@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=3, max_size=20),
    st.sampled_from(",;\t|"),
    st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]),
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%b %d, %Y", "%d-%b-%y", "%Y%m%d"]),
    st.sampled_from(["", "A title\n\n"]),
    st.sampled_from([1, -1]),
)
def test_any_way_of_saving_gives_the_same_values(cents, separator, marks, form, title, direction):
    rows = [
        (f"{date(1999, 12, 25) + timedelta(i):{form}}", f"{each / 100:,.2f}")
        for i, each in enumerate(cents)
    ]
    local = str.maketrans(",.", marks)
    lines = [f'"{day}"{separator}"{text.translate(local)}"' for day, text in rows[::direction]]
    text = "\n".join([f"{title}Date{separator}x", *lines])
    assert values(text, missing=("none",)) == [each / 100 for each in cents]


@repeatable
@given(
    st.sampled_from(list(QUIRKS.values())),
    st.integers(0, 60),
    st.text(',;"\n-./:09e ²', max_size=4),
)
@example("d,x\n2024-01-01,1,0:0\n2024-01-02,2\n2024-01-03,4", 0, "d")  # a clock past the header
def test_any_damage_gives_a_reading_or_a_refusal(text, place, junk):
    with suppress(InputError):
        found = values(text[:place] + junk + text[place + 1 :])
        assert found
        assert np.isfinite(found).all()
