"""What the name of a built-in statistic means, whichever outputs it is applied to."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import partial

from abm_core.arrays import Floats
from abm_core.errors import InputError, known_name, quoted, whole_number
from abm_core.limits import MAX_LAG, MAX_LENGTH
from abm_core.moments import USUAL_MOMENTS, moment
from abm_core.statistics import formulas


@dataclass(frozen=True)
class Kind:
    """A built-in statistic. `value` and `influence` take an `OutputSeries` for each output."""

    name: str
    label: str  # of a pair, with {0} and {1} for the outputs
    meaning: str
    value: Callable[..., Floats]
    influence: Callable[..., Floats] | None = None
    pair: bool = False
    lag: int = 0
    timed: bool = False
    needs: tuple[str, ...] = ()  # the streaming moments that it is made of
    same_as: str = ""  # another name for the same number
    mirror: str = ""  # its name when a pair's outputs change places
    undefined: str = ""  # why it can be NaN

    @property
    def streams(self) -> bool:
        """Whether the streaming kernels give it as it is."""
        return self.needs == (self.name,)

    def __reduce__(self) -> tuple[Callable[[str], "Kind"], tuple[str]]:
        return kind_of, (self.name,)  # its lambdas cannot be pickled, and its name says it all


def kind_of(name: str) -> Kind:
    """Read a name such as `gini`, `quantile_2.5` or `correlation_lag_2`."""
    if name in _PLAIN:
        return _PLAIN[name]
    for pattern, build in _FAMILIES:
        if match := re.fullmatch(pattern, name):
            return build(*match.groups())
    if name not in USUAL_MOMENTS:
        known_name("moment", name, _USUAL + _USUAL_PAIRS)
    return _streaming(name)


def _streaming(name: str) -> Kind:
    each = moment(name)
    if each.lag:
        name = f"{name.rpartition('_')[0]}_{each.lag}"
    return Kind(
        name,
        each.label,
        each.meaning,
        lambda x: x.moment(name),
        lambda x: x.influence(name),
        lag=each.lag,
        needs=(name,),
    )


def _smooth(family: str, digits: str) -> Kind:
    lag = whole_number("a smoothed moment's lag", digits, 1, MAX_LAG - 1)
    near = tuple(f"{family}_{each}" for each in range(max(1, lag - 1), lag + 2))
    middle = moment(f"{family}_{lag}")
    return Kind(
        f"smooth_{family}_{lag}",
        f"smoothed {middle.label}",
        f"{middle.meaning}, over neighbouring lags",
        lambda x: formulas.average([x.moment(name) for name in near]),
        lambda x: formulas.average([x.influence(name) for name in near]),
        lag=lag + 1,
        needs=near,
    )


def _per_cent(what: str, digits: str, *, ends: bool = False) -> tuple[str, Fraction]:
    """Return a percentage as it is best written, and as an exact share."""
    number = Decimal(digits)
    if not (0 <= number <= 100 if ends else 0 < number < 100):
        bounds = "from 0 to 100" if ends else "above 0 and below 100"
        raise InputError(f"{what} must be a percentage {bounds}, not {quoted(digits)}.")
    return f"{number.normalize():f}", Fraction(number) / 100


def _quantile(digits: str) -> Kind:
    text, share = _per_cent("A quantile", digits, ends=True)
    return Kind(
        f"quantile_{text}",
        f"{text}% quantile",
        f"{text}% of the values are below it",
        partial(formulas.quantile, share),
        same_as={"50": "median", "100": "peak"}.get(text, ""),
    )


def _hill(digits: str) -> Kind:
    text, share = _per_cent("The Hill moment's tail", digits)
    return Kind(
        "hill" if text == "5" else f"hill_{text}",
        f"Hill, top {text}%",
        "weight of the tail; 1 over its index",
        partial(formulas.hill, share),
        undefined=f"it needs more than {text}% of the values to differ from 0",
    )


def _top(digits: str) -> Kind:
    text, share = _per_cent("A top share", digits)
    return Kind(
        f"top_{text}",
        f"top {text}% share",
        f"share of the total that the top {text}% hold",
        partial(formulas.top_share, share),
        undefined=_NEGATIVE,
    )


def _part(which: str, of: str) -> Kind:
    parts = whole_number("the number of parts", of, 1, MAX_LENGTH)
    part = whole_number("the part", which, 1, parts)
    return Kind(
        f"part_{part}_of_{parts}",
        f"mean, part {part} of {parts}",
        "average level in that stretch of the series",
        partial(formulas.part_mean, part, parts),
        timed=True,
        same_as="mean" if parts == 1 else "",
    )


def _shifted_correlation(way: str, digits: str) -> Kind:
    steps = whole_number(f"a correlation's {way}", digits, 1, MAX_LAG)
    lags = way == "lag"
    leader, follower = ("{1}", "{0}") if lags else ("{0}", "{1}")
    return Kind(
        f"correlation_{way}_{steps}",
        f"correlation, {leader} leads {follower} by {steps}",
        "how one follows the other",
        partial(formulas.correlation, steps if lags else -steps),
        partial(formulas.correlation_influence, steps if lags else -steps),
        pair=True,
        lag=steps,
        mirror=f"correlation_{'lead' if lags else 'lag'}_{steps}",
    )


_NEGATIVE = "a share of a total has no meaning where some values are negative"
_PLAIN = {
    kind.name: kind
    for kind in (
        Kind("sd", "standard deviation", "spread", lambda x: x.deviation, formulas.sd_influence),
        Kind("median", "median", "middle value", partial(formulas.quantile, Fraction(1, 2))),
        _hill("5"),
        Kind("gini", "Gini", "inequality; 0 if all are equal", formulas.gini, undefined=_NEGATIVE),
        Kind("last", "last value", "where it ends", lambda x: x.rows[:, -1], timed=True),
        Kind("peak", "peak", "highest value", lambda x: x.rows.max(axis=1), timed=True),
        Kind(
            "peak_time",
            "time of the peak",
            "rows before the highest value",
            lambda x: x.rows.argmax(axis=1),
            timed=True,
        ),
        Kind(
            "correlation",
            "correlation of {0} and {1}",
            "how they move together",
            partial(formulas.correlation, 0),
            partial(formulas.correlation_influence, 0),
            pair=True,
            mirror="correlation",
        ),
        Kind(
            "sd_ratio",
            "sd of {0} over sd of {1}",
            "relative spread; 0 if either is constant",
            formulas.sd_ratio,
            formulas.sd_ratio_influence,
            pair=True,
        ),
    )
}
_NUMBER = r"([0-9]{1,9}(?:\.[0-9]{1,9})?)"
_FAMILIES: tuple[tuple[str, Callable[..., Kind]], ...] = (
    (r"(acf(?:_abs|_sq)?_[0-9]+)", _streaming),
    (r"smooth_(acf|acf_abs|acf_sq)_([0-9]+)", _smooth),
    (rf"quantile_{_NUMBER}", _quantile),
    (rf"hill_{_NUMBER}", _hill),
    (rf"top_?{_NUMBER}", _top),
    (r"part_([0-9]+)_of_([0-9]+)", _part),
    (r"correlation_(lag|lead)_([0-9]+)", _shifted_correlation),
)

_USUAL = (
    *USUAL_MOMENTS,
    "sd",
    "median",
    *(f"quantile_{share}" for share in (5, 10, 25, 75, 90, 95)),
    "hill",
    "gini",
    "top_1",
    "top_10",
    "last",
    "peak",
    "peak_time",
    *(f"part_{part}_of_4" for part in (1, 2, 3, 4)),
    "smooth_acf_1",
    *(f"smooth_acf_abs_{lag}" for lag in (1, 5, 10, 25, 50, 100)),
    "smooth_acf_sq_1",
    "smooth_acf_sq_5",
)
_USUAL_PAIRS = (
    "correlation",
    *(f"correlation_{way}_{steps}" for steps in (1, 2, 4) for way in ("lead", "lag")),
    "sd_ratio",
)
CATALOGUE = {name: kind_of(name).label for name in _USUAL}
PAIR_CATALOGUE = {
    name: kind_of(name).label.format("the first", "the second") for name in _USUAL_PAIRS
}
