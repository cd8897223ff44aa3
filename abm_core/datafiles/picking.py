"""Choose the column of values when the user has not, and ask if it looks like none."""

import re
from collections.abc import Sequence

import numpy as np

from abm_core.arrays import Floats
from abm_core.datafiles import names
from abm_core.datafiles.choices import Choices, UnsettledError
from abm_core.datafiles.kinds import FIGURE, NUMBER, TEXT, looks_of
from abm_core.datafiles.numbers import rough_numbers
from abm_core.datafiles.numeric_dates import (
    are_whole,
    are_years,
    evenly_spaced,
    evident_dates,
    one_way,
)
from abm_core.datafiles.table import Table
from abm_core.datafiles.timeline import Timeline
from abm_core.datafiles.turning import refuse_months
from abm_core.errors import InputError, quoted

_YEARLY = ({0, 1}, {0, -1})  # the gaps between years that repeat
_ENOUGH = 5  # values, to show a pattern
_KEYS = f"{names.COUNTERS}|{names.TIMES}|{names.RUNS}|{'|'.join(names.PARTS.values())}"


def namesakes(table: Table, outputs: Sequence[str]) -> list[int]:
    """The columns of numbers that are named after any of a model's outputs."""
    wanted, titles = set(map(names.plain, outputs)), table.names
    return [index for index in table.of_kind(NUMBER) if names.plain(titles[index]) in wanted]


def pick(timeline: Timeline, choices: Choices, errors: list[int]) -> tuple[int, str]:
    """Return the likeliest column, and why it is."""
    table, titles = timeline.table, timeline.table.names
    offered = [i for i in timeline.offered if table.kinds[i] == NUMBER and i not in errors]
    if len(offered) == 1 and names.means(titles[offered[0]], names.TIMES):
        offered = [] if evenly_spaced(_sample(table, offered[0])) else offered
    if "[step]" in titles:  # BehaviorSpace has the parameters before it, and the reporters after
        offered = [index for index in offered if index > titles.index("[step]")] or offered
    if not offered:
        raise InputError("The file has times but no column of values: add one, or choose a column.")
    timed = bool(timeline.time_columns or choices.time)
    if not timeline.time_columns and len(offered) > 1:
        labels = [index for index in offered[:4] if _groups(table, index)]
        offered = [index for index in offered if index not in labels] or offered
    index, why = _likeliest(table, offered)
    refuse_months(table, index)
    values = _sample(table, index)
    values = values[np.isfinite(values)]
    if not timed and index == offered[0] < offered[-1] and len(values) >= _ENOUGH:
        _refuse_untold_time(titles[index], values)
    if like := _resemblance(titles[index], values, timed=timed):
        others = [titles[each] for each in offered if each != index]
        answers = {titles[index]: "It is the series"} | {name: name for name in others[:3]}
        raise UnsettledError(
            f"Column {quoted(titles[index])} looks like {like}, not a series",
            "column",
            f"{quoted(titles[index])} if it is one{', or another' if others else ''}",
            answers,
        )
    _refuse_spoilt(table, timeline.offered, index)
    return index, why


def _sample(table: Table, index: int) -> Floats:
    return rough_numbers(table.sample(index))


def _groups(table: Table, index: int) -> bool:
    """Whether a column keeps each value for some rows and never returns to it, as a label does."""
    values = _sample(table, index)
    stretches = np.count_nonzero(values[1:] != values[:-1]) + 1
    return bool(1 < stretches == len(np.unique(values)) <= len(values) / 4)


def _likeliest(table: Table, offered: list[int]) -> tuple[int, str]:
    if len(offered) == 1:
        return offered[0], "the only one with values"
    titles = table.names
    for pattern in names.TARGETS:
        for index in offered:
            if names.means(titles[index], pattern):
                return index, "its name marks it as the main series"
    for pattern in names.TARGETS[:2]:
        for index in offered:
            if re.search(rf"\b({pattern})\b", names.plain(titles[index])):
                return index, "the first with closing prices"
    if all(names.unnamed(titles[i]) for i in offered) and (close := _close_of_bars(table, offered)):
        return close, "by its place among open, high and low, it is the close"
    ranks = {}
    for index in offered:
        ranks[index] = _unlikeliness(titles[index], _sample(table, index), bool(table.header))
        if not any(ranks[index]):
            break
    best = min(ranks, key=ranks.__getitem__)
    return best, f"the first of {len(offered):,} with numbers that looks like a series"


def _close_of_bars(table: Table, offered: list[int]) -> int | None:
    """Of four prices, one is always the highest and one the lowest. Open comes before close."""
    if len(offered) < 4:
        return None
    bars = np.column_stack([_sample(table, index) for index in offered[:4]])
    if len(bars := bars[np.isfinite(bars).all(axis=1)]) < _ENOUGH:
        return None
    highs = (bars == bars.max(axis=1, keepdims=True)).mean(axis=0) > 0.97  # some bars are wrong
    lows = (bars == bars.min(axis=1, keepdims=True)).mean(axis=0) > 0.97
    rest = np.flatnonzero(~highs & ~lows)
    if highs.sum() != 1 or lows.sum() != 1 or len(rest) != 2:
        return None
    opens, closes = bars[:, rest].T
    follows = np.abs(opens[1:] - closes[:-1]).mean() < np.abs(closes[1:] - opens[:-1]).mean()
    return offered[rest[1]] if follows else None


def _unlikeliness(name: str, values: Floats, headed: bool) -> tuple[bool, ...]:
    known = values[np.isfinite(values)]
    index = names.unnamed(name) and headed and are_whole(known) and len(set(known)) == len(values)
    numbered = len(known) >= 20 and are_whole(known) and np.isin(np.diff(known), (0, 1)).all()
    return (
        len(set(known)) < 2,
        index
        or bool(numbered)
        or (evenly_spaced(known) and (are_whole(known) or len(known) >= _ENOUGH)),
        evident_dates(known) is not None,
        names.means(names.as_written(name), _KEYS) and not names.unnamed(name),
        names.means(name, names.ASIDES),
        len(known) < len(values) / 2,
    )


def _resemblance(name: str, values: Floats, *, timed: bool) -> str:
    """What values look like, if not a series."""
    if len(values) < _ENOUGH:
        return ""
    if evident_dates(values) is not None and (one_way(values) or not timed):
        return "dates"
    if not timed and are_years(values) and are_whole(values) and set(np.diff(values)) in _YEARLY:
        return "years"
    if names.means(name, f"{names.COUNTERS}|{names.RUNS}") and names.plain(name):
        return "a label of rows or runs" if are_whole(values) else ""
    if are_whole(values) and evenly_spaced(values):
        return "a counter"
    with np.errstate(all="ignore"):
        gaps = np.diff(values)
        usual = np.median(gaps)
        share = np.isclose(gaps, usual, rtol=1e-6, atol=0).mean() if usual and not timed else 0
    if share >= 0.6 and abs(usual) == 1 and one_way(values):
        return "row numbers"
    return "a counter" if share >= 0.8 else ""


def _refuse_untold_time(name: str, values: Floats) -> None:
    """A first column that only rises, or only falls, may be times under a name unknown to us."""
    if one_way(values) and (are_whole(values) or names.unnamed(name)):
        raise UnsettledError(
            f"Column {quoted(name)} only {'rises' if values[0] < values[-1] else 'falls'}, so it "
            "may be the time rather than the series",
            "time",
            f"{quoted(name)} if it is, or none",
            {name: "It is the time", "none": "It is the series"},
        )


def _refuse_spoilt(table: Table, offered: Sequence[int], picked: int) -> None:
    """Do not pass over an earlier column just because words have got among its numbers."""
    for index in offered:
        if index < picked and table.kinds[index] == TEXT:
            cells, name = table.sample(index), table.names[index]
            measured = r"\D{0,3}1+[.,]1+ ?[^\d\s]{1,8}"
            spoilt = cells.by_shape(lambda shape, m=measured: bool(re.fullmatch(m, shape)))
            if (spoilt | (looks_of(cells) == FIGURE)).mean() > 0.5 and spoilt.any():
                raise UnsettledError(
                    f"Column {quoted(name)} has numbers with words beside them",
                    "column",
                    f"{quoted(name)} or {quoted(table.names[picked])}",
                    {each: each for each in (name, table.names[picked])},
                )
