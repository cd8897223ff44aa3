"""Layouts that real sources use, each with the same made-up series; and the questions asked."""

import numpy as np
import pytest

from abm_core import InputError
from abm_core.datafiles import UnsettledError
from abm_core.datafiles.cells import time_in_words
from tests.abm_core.datafiles.files import read, values, workbook

X = [1.5, -2.25, 4.125, 3.5, 0.75, 9.5]
YEARS = range(2015, 2021)
MONTHS = [(2019, 10), (2019, 11), (2019, 12), (2020, 1), (2020, 2), (2020, 3)]
DAYS = ["2020-01-30", "2020-01-31", "2020-02-03", "2020-02-04", "2020-02-05", "2020-02-06"]
NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
TAB = " \t"
OPENS = [1.25, *X[:-1]]


def lines(form, *columns):
    return "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


def row(cells, separator=","):
    return separator.join(map(str, cells))


# The file, the name of its series, and its first time.
LAYOUTS = {
    "factors, then their yearly sums": (
        "Made from the 202301 vintage, by Us, Inc.\n\n,Mkt,SMB\n"
        + lines("{0[0]}{0[1]:02},  {1},  0.50", MONTHS, X)
        + "\n Annual\n,Mkt,SMB\n  2019,  8.10,  1.50\n  2020,  7.30,  1.25\n\nCopyright 2023 Us",
        "Mkt",
        "2019-10-01",
    ),
    "bars with no header": (
        lines("{},{},20.5,-9.5,{},7", 1672531260 + 60 * np.array([0, 1, 5, 6, 7, 9]), OPENS, X),
        "column 5",
        "2023-01-01T00:01:00",
    ),
    "rows of codes under the header": (
        "sasdate,GDP,U\nfactors,0,1\ntransform,5,2\n" + lines("{},{},5.1", DAYS, X),
        "GDP",
        DAYS[0],
    ),
    "rows of notes under the header": (
        '"";AB.1;AB.1_FLAGS\n"";Ein Kurs;\nDezimalstellen;4;\nEinheit;EUR;\n'
        "Stand vom;03.02.2021 16:01:15 Uhr;\n" + lines("{};{};", DAYS, X).replace(".", ","),
        "AB.1",
        DAYS[0],
    ),
    "years down, months across": (
        workbook(
            Data=[
                ["Series Id:", "AB"],
                [],
                ["Year", *NAMES, "Annual"],
                [2019, *[None] * 9, *X[:3], 7],
                [2020, *X[3:], *[None] * 9, 8],
            ]
        ),
        "value",
        "2019-10-01",
    ),
    "the same, with the columns reversed": (
        f"Annual,{row(NAMES[::-1])},Year\n7,{row(X[2::-1])},,,,,,,,,,2019\n"
        f"8,,,,,,,,,,{row(X[:2:-1])},2020",
        "value",
        "2019-10-01",
    ),
    "months down, years across": (
        "Month,2019,2020\n" + lines("{},{},{}", NAMES, [""] * 9 + X[:3], X[3:] + [""] * 9),
        "value",
        "2019-10-01",
    ),
    "a sheet that only lists the years": (
        workbook(
            Structure=[[None, "Time", str(year)] for year in range(2000, 2021)],
            Data=[["Unit", "%"], [], ["TIME", "Here"], *zip(map(str, YEARS), X, strict=True)],
        ),
        "Here",
        "2015",
    ),
    "years, quarters and months stacked": (
        '"Title","An index"\n"Release date","16-02-2022"\n"Important notes",\n"2019","7"\n'
        '"2020","8"\n"2019 Q4","7.5"\n"2020 Q1","8.5"\n'
        + lines('"{0[0]} {1}","{2}"', MONTHS, NAMES[9:] + NAMES[:3], X),
        "An index",
        "2019-10-01",
    ),
    "a year's average as its thirteenth month": (
        "series_id \tyear\tperiod\t value\tfootnote_codes\n"
        + lines("AB \t{0[0]}\tM{0[1]:02}\t {1}\t", [*MONTHS, (2019, 13)], [*X, 7]),
        "value",
        "2019-10-01",
    ),
    "years across, with flags": (
        f"freq,geo\\TIME_PERIOD\t2014 \t{row(YEARS, TAB)} \n"
        f"A,AA\t: c\t{row(X[:5], ' b' + TAB)} \t{X[5]} ep\nA,BB\t1.5 \t{row(X[::-1], TAB)} ",
        "A,AA",
        "2015-01-01",
    ),
    "years across, under titles": (
        f'"Data Source","Us",\n\n"Last Updated Date","2024-06-28",\n\n'
        f"Country Name,Code,{row(f'{y} [YR{y}]' for y in YEARS)},\n"
        f'Empty,EEE,,,,,,,\n"Korea, Rep.",KOR,{row(X)},\n',
        "Korea, Rep.",
        "2015-01-01",
    ),
    "years over quarters": (
        f"Line,,2019,,,,2020,\nLine,,Q1,Q2,Q3,Q4,Q1,Q2\n1,GDP,{row(X)}\n2,Goods,{row(X[::-1])}",
        "GDP",
        "2019-01-01",
    ),
    "a year beside its first quarter only": (
        "Year,Quarter,GDP\n" + lines("{},Q{},{}", [2019, "", "", "", 2020, ""], "123412", X),
        "GDP",
        "2019-01-01",
    ),
    "year and month without names": (
        lines("{0[0]} {0[1]} {1}", MONTHS, X),
        "column 3",
        "2019-10-01",
    ),
    "October as .1": (
        workbook(Data=[["Date", "P"], *zip([y + m / 100 for y, m in MONTHS], X, strict=True)]),
        "P",
        "2019-10-01",
    ),
    "fiscal years": (
        "Year,x\n" + lines("{}-{:02},{}", range(2005, 2011), range(6, 12), X),
        "x",
        "2005-01-01",
    ),
    "a dividend among the prices": (
        "Date,Open,Close\n2020-02-03,0.77 Dividend\n" + lines("{},1,{}", DAYS[::-1], X[::-1]),
        "Close",
        DAYS[0],
    ),
    "several keys": (
        "LOCATION,MEASURE,TIME,Value,Flags\n"
        + "".join(
            lines(f"{place},{measure},{{}},{{}},", YEARS, np.add(X, shift))
            for shift, (place, measure) in enumerate(["AP", "AQ", "BP", "BQ"])
        ),
        "Value",
        "2015",
    ),
    "BehaviorSpace's spreadsheet": (
        '"BehaviorSpace results (NetLogo 6.1.0)"\n"min-pxcor","max-pxcor"\n"-16","16"\n'
        '"[run number]","1","2"\n"[reporter]","price","price"\n"[final]","9.5","3"\n\n'
        '"[all run data]","price","price"\n' + lines(',"{}",{}', X, [5, 4, 3, "", "", ""]),
        "price",
        "1",
    ),
    "a NetLogo plot": (
        '"MODEL SETTINGS"\n"traders","noise"\n"100","0.4"\n\n"pen name","mode"\n'
        '"""sheep""","0"\n"""wolves""","0"\n\n"""sheep""",,,,"""wolves"""\n'
        + row(['"x","y","color","pen down?"'] * 2)
        + "\n"
        + lines('"{0}","{1}","105","true","{0}","7","15","true"', range(6), X),
        "sheep",
        "0",
    ),
    "maturities as names": ("Date,1,2,5\n" + lines("{},{},2,3", DAYS, X), "1", DAYS[0]),
    "months as names": (
        "Date,Mar 2020,Jun 2020,Sep 2020\n" + lines("{},{},2,3", DAYS, X),
        "Mar 2020",
        DAYS[0],
    ),
    "runs as names": ("step,1,2,3\n" + lines("{},{},2,3", range(6), X), "1", "0"),
    "firms, with dates as numbers": (
        "key,datadate,sale\n"
        + lines("{},{}1231,{}", [14] * 6 + [16] * 6, [*YEARS] * 2, X + X[::-1]),
        "sale",
        "2015-12-31",
    ),
    "Unix time last": (
        "x,ts\n" + lines("{},{}000", X[::-1], range(1672531500, 1672531199, -60)),
        "x",
        "2023-01-01",
    ),
    "a number beside a lone column": ("x\n" + lines("{}", X) + "\t8", "x", "1"),
    "subtotals": (
        "shop,x\n" + lines("{},{}", ["a", "b", "Subtotal", *"cdef"], [*X[:2], -0.75, *X[2:]]),
        "x",
        "1",
    ),
    "a header in the last comment": ("# A note\n# t x\n" + lines("{} {}", range(6), X), "x", "0"),
    "R's row names, with gaps": ('"x","y"\n' + lines('"{}",{},0.5', "124579", X), "x", "1"),
    "a page break": (
        "date,x\n"
        + lines("{},{}", DAYS[:2], X[:2])
        + "\ndate,x\n"
        + lines("{},{}", DAYS[2:], X[2:]),
        "x",
        DAYS[0],
    ),
}


@pytest.mark.parametrize(("content", "column", "start"), LAYOUTS.values(), ids=LAYOUTS)
def test_a_layout_is_read_with_no_choice_made(content, column, start):
    reading = read(content)
    assert reading.dataset.values[:, 0].tolist() == X
    assert (reading.dataset.columns, time_in_words(reading.times[0])) == ((column,), start)


STEPS = lines("{},{}", range(6), X)
BACKWARDS = lines("{},{}", range(5, -1, -1), X[::-1])
AGENTS = "RunId,Step,Gini,AgentID,Wealth\n" + "".join(
    f"{run},{step},{x + run},{agent},{agent * step % 4}\n"
    for run in (0, 1)
    for step, x in enumerate(X)
    for agent in (1, 2, 3)
)
# The file, the choice that is asked for, and the answer that gives the series.
QUESTIONS = {
    "a second table": (f"A\nt,x\n0,7\n1,8\n\nB\nt,x\n{STEPS}", "block", "2"),
    "a second table with no header": (f"t,x\n{STEPS}\n0,7\n1,8", "block", "1"),
    "years straight after months": (
        lines("{0[0]}{0[1]:02},{1}", MONTHS, X) + "2019,7.5\n2020,8.5",
        "block",
        "1",
    ),
    "a table cut by a blank line": (
        "x,y\n1.5,1\n-2.25,7\n\n" + lines("{},2", X[2:]),
        "block",
        "all",
    ),
    "a lone column, cut": ("x\n" + lines("{}", X) + "\n7\n8", "block", "1"),
    "numbers under the table": (f"t,x\n{STEPS}Change,8", "rows", "2-7"),
    "a total with no time": (f"t,x\n{STEPS},8", "rows", "2-7"),
    "a total with no label": (f"x\n{lines('{}', X)}{sum(X)}", "rows", "2-7"),
    "numbers under the header": (f"t,x\nweight,0.3\n{STEPS}", "rows", "3-8"),
    "counts in the first line": (f"6,2,cats\n{lines('{},1,2', X)}", "header", "1"),
    "a column named 0": ("0\n" + lines("{}", X), "header", "1"),
    "a falling index": (f",x\n{BACKWARDS}", "direction", "up"),
    "falling labels": (
        "when,x\n" + lines("Week {},{}", range(6, 0, -1), X[::-1]),
        "direction",
        "up",
    ),
    "months in an unknown language": (
        "Data,x\n" + lines("{} 2020,{}", ["fa", "fe", "fi", "fo", "fu", "fy"], X[::-1]),
        "direction",
        "up",
    ),
    "months that fall": ("Month,x\n" + lines("{},{}", NAMES[5::-1], X[::-1]), "direction", "up"),
    "steps that start again": (
        "alpha,Schritt,x\n"
        + lines("{},{},{}", [0.1] * 6 + [0.2] * 6, [*range(6)] * 2, X + X[::-1]),
        "time",
        "Schritt",
    ),
    "slots within each day": (
        "date,slot,x\n" + lines("{},{},{}", sorted(DAYS[:3] * 2), "121212", X),
        "time",
        "date,slot",
    ),
    "two tables side by side": (
        "Year,x,Year,y\n" + lines("{},{},{},7", YEARS, X, range(2021, 2027)),
        "column",
        "x",
    ),
    "years within the names": (
        f"Area Code,Area,{row(f'gdp{y}' for y in YEARS)}\n2,A,{row(X)}\n3,B,{row(X[::-1])}",
        "direction",
        "across",
    ),
    "seasons in a later column": (
        "x,when\n" + lines("{},{}/{}", X[::-1], YEARS[::-1], range(2021, 2015, -1)),
        "direction",
        "up",
    ),
    "a wide matrix": (f"{row(X)}\n{row(X[::-1])}", "direction", "across"),
    "times under an unknown name": (
        "Tid,x\n" + lines("{},{}", [0, 3, 7, 12, 20, 31], X),
        "time",
        "Tid",
    ),
    "days and months as fractions": (
        "Datum,x\n" + lines("{},{}", [27.01, 28.01, 29.01, 30.01, 31.01, 1.02], X),
        "time",
        "none",
    ),
    "agents at one step": ("Step,AgentID,x\n" + lines("9,{},{}", range(6), X), "time", "none"),
    "each run's last step": (
        "[run number],size,[step],x\n" + lines("{},{},{},{}", range(1, 7), "556677", "381947", X),
        "time",
        "none",
    ),
    "a model's values beside its agents'": (AGENTS, "column", "Gini"),
    "two tickers that never meet": (
        "t,ticker,x\n" + lines("{},{},{}", range(6), "ABABAB", X),
        "by",
        "none",
    ),
    "years, then months": (
        "date,x\n2001,7\n2002,8\n" + lines("{0[0]}-{0[1]:02},{1}", MONTHS, X),
        "frequency",
        "monthly",
    ),
    "a unit after one value": (f"t,x\n{STEPS}".replace("3.5", "3.5 kg"), "ignore", "kg"),
}


@pytest.mark.parametrize(("content", "choice", "answer"), QUESTIONS.values(), ids=QUESTIONS)
def test_a_doubt_is_a_question_and_an_offered_answer_settles_it(content, choice, answer):
    with pytest.raises(UnsettledError) as asked:
        read(content)
    assert asked.value.choice == choice
    assert answer in asked.value.answers
    field = {"column": "columns"}.get(choice, choice)
    given = (answer,) if field in ("columns", "time", "ignore") else answer
    assert values(content, **{field: given}) == X


@pytest.mark.parametrize(
    ("series", "like"),
    [
        (range(3, 9), "a counter"),
        ([0, 1, 2, 5, 6, 7, 9], "row numbers"),
        ([199011, 199012, 199101, 199102, 199103], "dates"),
        ([1672531260, 1672531320, 1672531620, 1672531680, 1672531920], "dates"),
    ],
)
def test_what_looks_like_no_series_is_read_only_by_name(series, like):
    content = "a\n" + lines("{}", series)
    with pytest.raises(UnsettledError, match=f"looks like {like}"):
        read(content)
    assert values(content, columns=("a",)) == list(series)


@pytest.mark.parametrize("cell", ["<0.5", "3.5 kg", "about 3", "3.5²", "1.2.3", "3-4"])
def test_no_advice_calls_a_cell_with_digits_missing(cell):
    with pytest.raises(InputError, match="Line 5") as refused:
        read(f"t,x\n{STEPS}".replace("3.5", cell))
    assert "missing" not in str(refused.value)


LEFT = ["2019-01-01,7", "2019-01-02,8", *[","] * 4]
SIDE_BY_SIDE = "date,a,,date,b\n" + lines("{},,{},{}", LEFT, DAYS[::-1], X[::-1])
POINTED = {
    "a header's table": (f"t,x\n0,7\n1,8\n\nt,y\n{STEPS}", {"header": "5"}),
    "rows with a hole": (f"t,x\n{STEPS}".replace("\n3,", "\n2,99\n3,"), {"rows": "2-4,6-"}),
    "rows with their header": (f"t,x\n0,7\n1,8\n\nt,y\n{STEPS}", {"rows": "5-"}),
    "cells": ("9,9,9\n" + lines("{},{},{}", "837261", range(6), X), {"block": "b2:C7"}),
    "a condition": ("geo,x\n" + lines("A,{}\nB,7", X), {"where": ("geo=A",)}),
    "a negative condition": ("k,x\n" + lines("1.0,{}\n2.0,7", X), {"where": ("k!=2",)}),
    "a time column": ("x,rank\n" + lines("{},{}", X[::-1], "975431"), {"time": ("rank",)}),
    "two time columns": (
        "lap,leg,x\n" + lines("{},{},{}", "222111", "321321", X[::-1]),
        {"time": ("lap", "leg")},
    ),
    "newest at the left": (f"a,{row(X[::-1])}", {"direction": "back"}),
    "a wrapped series": (f"{row(X[:4], ' ')}\n{row(X[4:], ' ')}", {"direction": "grid"}),
    "a separator": (f"t,x\n{STEPS}".replace(",", "~"), {"separator": "~"}),
    "the second of two side by side": (SIDE_BY_SIDE, {"columns": ("b",)}),
    "a heading that is not the name": (
        f"Title,An index\nCDID,ZZ\nUnit,%\n{STEPS}",
        {"columns": ("ZZ",)},
    ),
    "a sheet": (workbook(A=[["x"], [7], [9]], B=[["x"], *zip(X)]), {"sheet": "B"}),
}


@pytest.mark.parametrize(("content", "choices"), POINTED.values(), ids=POINTED)
def test_pointing_gives_the_series(content, choices):
    assert values(content, **choices) == X


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"rows": "7-3"}, "Cannot read the rows"),
        ({"rows": "40-"}, "nothing on line"),
        ({"header": "7"}, "No numbers follow"),
        ({"block": "2"}, "no block 2"),
        ({"block": "first"}, "as B5:D40"),
        ({"time": ("when",)}, "Unknown column 'when'"),
        ({"where": ("t",)}, "COLUMN=VALUE"),
        ({"where": ("t=77",)}, "Unknown value in 't'"),
        ({"direction": "left"}, "Unknown direction"),
    ],
)
def test_pointing_at_nothing_is_refused(choices, message):
    with pytest.raises(InputError, match=message):
        read(f"t,x\n{STEPS}", **choices)


def test_values_past_the_last_time_are_never_dropped():
    with pytest.raises(UnsettledError, match="past the last time"):
        read(f"a,1968,2017,2025\nb,{row(X)}")


def test_the_account_names_the_block_the_header_the_time_and_what_was_left_out():
    data = read(LAYOUTS["factors, then their yearly sums"][0]).dataset
    account = " ".join(data.notes)
    assert "Block 1 of 2 is on lines 4 to 9, with its header on line 3." in account
    assert "Left out the other table(s): lines 13 to 14" in account
    assert "Skipped 1 line(s) above" in account
    assert "Time is in 'column 1'" in account
    assert any("other table" in remark for remark in data.remarks)


def test_what_was_left_out_can_be_had():
    assert values(LAYOUTS["factors, then their yearly sums"][0], block="2") == [8.1, 7.3]
    assert values(LAYOUTS["years, quarters and months stacked"][0], frequency="yearly") == [7, 8]
    assert values(LAYOUTS["years down, months across"][0], columns=("Annual",)) == [7, 8]
    assert read(LAYOUTS["BehaviorSpace's spreadsheet"][0], run="all").dataset.sizes == (6, 3)
    assert read(AGENTS, columns=("Wealth",), run="all").dataset.sizes == (6,) * 6


def test_another_sheet_with_a_series_is_warned_of():
    sheet = [["x"], *zip(X)]
    assert "'B' holds numbers too" in read(workbook(A=sheet, B=sheet)).dataset.cautions[0]


@pytest.mark.parametrize("times", [["1951.11", "1951.12", "1952.01"], [1951.7, 1951.93, 1952.1]])
def test_a_range_takes_in_all_of_its_last_year(times):
    assert values("Date,x\n" + lines("{},{}", times, X[:3]), end="1951") == X[:2]


@pytest.mark.parametrize(("blank", "choices"), [('""', {}), ("", {"block": "all"})])
def test_a_blank_in_a_lone_column_shifts_no_step(blank, choices):
    data = read(f"x\n1.5\n0.5\n{blank}\n2.5\n0.5", **choices).dataset
    assert data.schedule().steps.tolist() == [0, 1, 3, 4]


LONG = np.random.default_rng(0).normal(size=900).round(4).tolist()


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize("middle", ["", "\n", "# a note\n", "step,x\n"])
def test_the_middle_of_a_long_file_is_read_as_its_ends_are(middle, separator):
    first, second = (
        lines("{},{}", range(450), LONG[:450]),
        lines("{},{}", range(450, 900), LONG[450:]),
    )
    text = f"Title\n\nstep,x\n{first}{middle}{second}\nSource: us".replace(",", separator)
    assert values(text) == LONG
    line = 504 + bool(middle)
    with pytest.raises(InputError, match=f"Line {line} has 'oops'"):
        read(text.replace(f"\n500{separator}{LONG[500]}", f"\n500{separator}oops"))
    with pytest.raises(UnsettledError, match="1 is lines 4 to 403"):
        read(text.replace("\n400", f"\nt{separator}y\n400"))


def test_too_many_rows_are_refused_before_any_is_split(monkeypatch):
    monkeypatch.setattr("abm_core.datafiles.delimited._lines", None)
    with pytest.raises(InputError, match="past the limit of 2,000,000 rows"):
        read(b"1\n" * 2_000_001)
