"""What a column's name says about it."""

import re

DATES = (
    "date|dates|datetime|date time|timestamp|time stamp|observation date|time period|datum|fecha"
    "|year|jahr|année|año|yyyymm|yyyymmdd"
)
STEPS = "step|steps|tick|ticks|t|time|period|iteration|iter|day|week|month|quarter|zeit|timestep"
TIMES = f"{DATES}|{STEPS}|time step|time s|generation|round"
RUNS = (
    "(run|rep|repetition|replicate|replication|trial|sim|simulation|seed|chain|scenario)"
    "( ?(number|no|nr|id))?"
)
COUNTERS = r"|index|id|row|no|nr|obs|unnamed \d+|agent ?id"
SUMMARIES = (
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|avg|median|min|max|minimum|maximum|count|n"
    r"|std|sd|rows|source|notes?)\b.*"
)
ASIDES = "volume|vol|open|high|low"
# The likeliest target first.
TARGETS = (
    "adj(usted)? close",
    "close|close last|closing price|schluss(kurs)?|zuletzt|dernier|último|cierre",
    "price|last|px last",
    "value|obs value",
)


def plain(name: str) -> str:
    """A name in lower case, without punctuation."""
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def means(name: str, pattern: str) -> bool:
    """Whether a name is one of those in a pattern."""
    return re.fullmatch(pattern, plain(name)) is not None


def known(name: str) -> bool:
    """Whether a name is a usual one for a column."""
    return means(name, "|".join((TIMES, *TARGETS)))
