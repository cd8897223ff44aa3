"""Write one known series into a file of a layout that a seed composes."""

import csv
import io
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl


def _month(step):
    return date(1994 + (step + 7) // 12, (step + 7) % 12 + 1, 1)


def _minute(step):
    return datetime(2021, 3, 1, 23, 50) + timedelta(minutes=step + step // 3)


# The time of a step, and a usual name for such a column.
CLOCKS = {
    "none": (None, ""),
    "steps": (str, "step"),
    "tenths": (lambda step: f"{step / 10:.1f}", "t"),
    "years": (lambda step: str(1951 + step), "Year"),
    "days": (lambda step: str(date(2019, 12, 20) + timedelta(step + step // 5 * 2)), "Date"),
    "american": (lambda step: f"{date(2019, 12, 20) + timedelta(step):%m/%d/%Y}", "DATE"),
    "german": (lambda step: f"{date(2019, 12, 20) + timedelta(step):%d.%m.%Y}", "Datum"),
    "months": (lambda step: f"{_month(step):%Y%m}", "date"),
    "named months": (lambda step: f"{_month(step):%b %Y}", "Month"),
    "shiller": (lambda step: f"{_month(step):%Y.%m}", "Date"),
    "quarters": (lambda step: f"{1990 + step // 4}Q{step % 4 + 1}", "Period"),
    "minutes": (lambda step: f"{_minute(step):%Y-%m-%d %H:%M}", "timestamp"),
    "unix": (lambda step: str(1_614_642_600 + 60 * (step + step // 3)), "time"),
}
TITLES = [
    [["Output of the mill"]],
    [["Table 3. Output", " by period"], ["Released 2021-04-01"]],
    [["seed", "42"], ["agents", "500"], ["rate", "0.25"]],
    [["Source:", "An office"], ["Updated:", "2020-05-06"], ["Base", "2015"]],
    [["width", "height"], ["40", "30"]],
    [["2023"]],
    [["# made by a script, version 2.1"], ["# 12 runs"]],
]
NOTES = [
    [["Source: An office, 2021"]],
    [["Total", "1234.5"]],
    [["Mean", "12.5"], ["SD", "3.25"]],
    [["1", "Provisional figures"], ["2", "Break in the series"]],
    [["Change", "4.5"]],
    [["", "987.25"]],
    [["(p) provisional"], ["Copyright 2020"]],
]


@dataclass
class Layout:
    content: bytes
    series: list[float]  # oldest first
    pointing: dict  # the choices that say where it is
    plain: bool  # whether it is one headed table, which must be read without a question
    description: str


def compose(seed):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    def maybe(chance):
        return bool(random.random() < chance)

    clock, count = pick(*CLOCKS), int(pick(6, 9, 14, 30, 61))
    across = maybe(0.15)
    # With nothing to show it, the newest row cannot be known to come first.
    backwards = clock != "none" and maybe(0.3)
    headed = maybe(0.75) or (across and clock != "none")
    form = pick(",", ",", ";", "\t", "xlsx")
    style = {
        "name": pick("output", "x", "Value", "GDP (bn)", "rate 10y"),
        "clock name": pick(CLOCKS[clock][1], CLOCKS[clock][1], "", "Tid"),
        "extra": pick(0, 0, 1, 3),
        "flags": maybe(0.15),
        "gap": maybe(0.25),
        "units": headed and not across and maybe(0.1),
        "level": pick(0, 50, 2000),
        "digits": pick(2, 2, 4, 0),
    }

    def table(first, size, name):
        draws = style["level"] + random.normal(0, 20, (size, 1 + style["extra"]))
        draws = draws.round(style["digits"]) + 0.0
        draws[np.isin(draws, (-99, -99.9, -99.99))] = 1  # codes for a missing value are asked about
        rows = [[f"{value:.{style['digits']}f}" for value in row] for row in draws]
        series = draws[:, 0].tolist()
        if style["flags"]:
            rows[-1][0] += pick(" p", "*", " (e)")
        if style["gap"]:
            place = int(random.integers(size - 1))
            rows[place][0] = pick("NA", "..", ":") if clock != "none" else "NA"
            del series[place]
        head = [name, *(f"other {letter}" for letter in "abc"[: style["extra"]])]
        if clock != "none":
            rows = [[CLOCKS[clock][0](first + step), *row] for step, row in enumerate(rows)]
            head.insert(0, style["clock name"])
        rows = rows[::-1] if backwards else rows
        if across:
            turned = [list(each) for each in zip(*([head] * headed + rows), strict=True)]
            return turned[: clock != "none"], turned[clock != "none" :], series
        units = [["", *["tonnes"] * (len(head) - 1)]] * (style["units"] and clock != "none")
        return [head, *units] * headed, rows, series

    header, body, series = table(0, count, style["name"])
    above = pick(*TITLES) + [[]] * maybe(0.7) if maybe(0.45) else []
    below = [[]] * maybe(0.6) + pick(*NOTES) if maybe(0.4) else []
    second = pick("above", "below") if maybe(0.3) else ""
    if second:
        name = pick(style["name"], "imports")
        other_header, other, _ = table(pick(0, 3, 100), int(pick(3, count, count + 5)), name)
        title = [["Another table"]] * maybe(0.5)
        if second == "below":
            # A second run under the same header is a panel, and under none it may be a gap.
            parted = title or (headed and name != style["name"])
            below = [[]] * (not parted or maybe(0.7)) + title + other_header + other + below
        else:
            above = above + title + other_header + other + [[]] + [["Our table"]] * maybe(0.5)
    if not headed and above and above[-1]:
        above = [*above, []]  # or its last line would be the header
    start = len(above) + len(header) + 1
    pointing = {
        "header": str(len(above) + 1) if header else "none",
        "rows": f"{start}-{start + len(body) - 1}",
        "direction": ("down", "up", "across", "back")[2 * across + backwards],
    }
    if form != "xlsx":
        pointing["separator"] = form  # 57,70 may be one number or two
    plain = headed and not (second or below or across) and style["clock name"] == CLOCKS[clock][1]
    content = _written(above + header + body + below, form)
    described = f"{clock=} {across=} {backwards=} {headed=} {second=} {form=} {style}"
    return Layout(content, series, pointing, plain and not above, described)


def _written(rows, form):
    if form != "xlsx":
        csv.writer(text := io.StringIO(), delimiter=form, lineterminator="\n").writerows(rows)
        return text.getvalue().encode()
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([_typed(cell) for cell in row])
    book.save(file := io.BytesIO())
    return file.getvalue()


def _typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None
