"""The stylised facts that need more than GDP's parts, and those that no aggregate can show.

With `facts`, these are numbers 1 to 5 and 16 in Table 4 of Ahmed-Chowdhury (2021). Number 16 is
about bankruptcies, and is tested on all exits, which include the idle and the tiny.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from abm_core.arrays import Floats
from abm_core.lazy import load
from abm_core.model import NationalAccounts
from calibration.economy.facts import FILTER_REACH, Fact, Portrait, band_passed, cycle

# The rest of the 17 that Ahmed-Chowdhury (2021, Table 4) lists for the K+S family of models.
UNTESTED = (
    "Not tested, as they need series of research spending, of single firms or of banks' books: "
    "research moves with GDP; firms' sizes are skewed, their growth has fat tails, their "
    "productivity differs and stays apart, and their investment is lumpy; credit moves with GDP, "
    "debt leads loan losses, bad debts follow a power law, and banking crises have skewed lengths "
    "and fat-tailed costs."
)
_LEAST_CORRELATION = 0.2
_FEWEST_RECESSIONS = 5
_DISPERSION = (0.5, 2.0)


def further_facts(economy: Portrait, accounts: NationalAccounts) -> tuple[Fact, ...]:
    """Test recessions, unemployment, productivity and exits; none if the series are too short."""
    if not economy.facts:
        return ()
    series = {name: runs[:, economy.skipped :] for name, runs in economy.series.items()}
    gdp = series[accounts.gdp]
    facts = [
        recession_fact(gdp),
        _unemployment_fact(gdp, series[accounts.unemployment]),
        _comovement("Productivity moves with GDP", gdp, cycle(series[accounts.productivity]), 1),
    ]
    for sector, output in accounts.exits:
        claim = f"{'Failures' if accounts.failed_stay else 'Exits'} of {sector} move against GDP"
        facts.append(_comovement(claim, gdp, band_passed(series[output]), -1))
    return tuple(facts)


@cache
def further_us_facts() -> Mapping[str, Fact]:
    """Those that the data of the United States allow, by their claims."""
    data = load("statsmodels.datasets.macrodata").load_pandas().data
    gdp, unemployment = (data[name].to_numpy()[None] for name in ("realgdp", "unemp"))
    facts = recession_fact(gdp), _unemployment_fact(gdp, unemployment / 100)
    return {fact.claim: fact for fact in facts}


def recession_fact(gdp: Floats) -> Fact:
    """A recession is a stretch of falling GDP, in levels (runs, periods).

    If each period is as likely to end one, their lengths are geometric, the exponential law of
    whole numbers. A mean length m then has the variance m (m - 1).
    """
    ratios = np.full(len(gdp), np.nan)
    for run, falling in enumerate(np.diff(gdp) < 0):
        edges = np.flatnonzero(np.diff(np.r_[0, falling, 0]))
        lengths = edges[1::2] - edges[::2]
        if len(lengths) >= _FEWEST_RECESSIONS and (mean := lengths.mean()) > 1:
            ratios[run] = lengths.var(ddof=1) / (mean * (mean - 1))
    low, high = _DISPERSION
    test = f"their variance is {low:g} to {high:g} times an exponential's"
    passes = (low < ratios) & (ratios < high)
    return Fact("Recessions' lengths are exponential", test, ".2f", ratios, passes)


def _unemployment_fact(gdp: Floats, unemployment: Floats) -> Fact:
    return _comovement("Unemployment moves against GDP", gdp, band_passed(unemployment), -1)


def _comovement(claim: str, gdp: Floats, cycles: Floats, sign: int) -> Fact:
    own, of_gdp = (each[:, FILTER_REACH:-FILTER_REACH] for each in (cycles, cycle(gdp)))
    correlations = np.array(
        [
            np.corrcoef(first, second)[0, 1] if min(first.std(), second.std()) > 1e-9 else np.nan
            for first, second in zip(own, of_gdp, strict=True)
        ]
    )
    side = "above " if sign > 0 else "below -"
    test = f"correlation of the cycles is {side}{_LEAST_CORRELATION}"
    return Fact(claim, test, ".2f", correlations, sign * correlations > _LEAST_CORRELATION)
