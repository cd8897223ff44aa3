"""What a column's name, or a row's label, says about it."""

import re

YEARS = "year|yr|yyyy|jahr|année|annee|año|anno|ano|jaar"
DATES = (
    "date|dates|datetime|date time|timestamp|time stamp|observation date|time period|datum|fecha"
    f"|{YEARS}|yyyymm|yyyymmdd|sasdate|ref date|open time|unix( time(stamp)?)?|epoch time"
    "|(decimal|fractional) (date|year)|date fraction|datenum"
)
STEPS = "step|steps|tick|ticks|t|time|period|iteration|iter|day|week|month|quarter|zeit|timestep"
TIMES = (
    f"{DATES}|{STEPS}|time step|(model|sim) time|time (s|sec|h|(second|hour|day|week|month|year)s?)"
    "|generation|round"
)
# The parts of a date that may have a column each, below the year.
PARTS = {
    "half": "half|semester",
    "quarter": "quarter|qtr|quartal|trimestre",
    "month": "month|mo|mon|mm|monat|mois|mes|mese",
    "week": "week|wk|woche|semaine",
    "period": "period|season|periode",
    "day": "day|dd|tag|jour|día|dia|doy",
    "hour": "hour|hr|hh|stunde",
    "minute": "minute",
}
RUNS = (
    "(run|rep|repetition|replicate|replication|trial|sim|simulation|seed|chain|scenario)"
    "( ?(number|no|nr|id))?"
)
SERIES = "variable|series( (id|name|code))?|ticker|symbol|indicator( (name|code))?"
AGENTS = "agent( ?id)?|who|unique id"
COUNTERS = rf"|index|id|identifier|row|rownames|no|nr|obs|unnamed \d+|{AGENTS}"
TOTALS = (
    "(grand |sub ?)?(totals?|sum|summe|gesamt|insgesamt|mean|average|avg|median|minimum|maximum)"
)
SUMMARIES = (
    rf"({TOTALS}|min|max|count|n|std|stdev|sd|variance|rows|observations|source|notes?|highest"
    r"|lowest|annual|copyright|page)\b.*"
)
# Labels of the rows that describe a series, between its name and its values.
DESCRIPTIONS = (
    r"((pre)?units?|factors?|transform(ation)?|t ?code|frequency|source|(important )?notes?"
    r"|comments?|decimals?|multiplier|currency|description|release|next release|publication"
    r"|(last )?updated?|generated|created|downloaded|exported|version|no obs|einheit|dimension"
    r"|dezimalstellen|kommentar|quelle|stand)\b.*"
)
ASIDES = "volume|vol|open|high|low|decimals?|unit mult|powercode code|.* (id|code)"
# The likeliest target first.
TARGETS = (
    "adj(usted)? ?close",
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


def unnamed(name: str) -> bool:
    """Whether a name is one that we gave, for want of the file's own."""
    return re.fullmatch(r"column \d+", name) is not None


def as_written(name: str) -> str:
    """A name without the number that tells it from its namesakes."""
    return re.sub(r" \(\d+\)$|(?<=[^\W\d])\.\d$", "", name)
