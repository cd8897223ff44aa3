"""A model read as an economy: its cycles, its stylised facts, and whether it collapses."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from abm_core.arrays import Flags, Floats
from abm_core.lazy import load
from abm_core.model import NationalAccounts
from calibration.problem import Problem

SHORTEST_CYCLE, LONGEST_CYCLE, FILTER_REACH = 6, 32, 12  # Baxter and King's, for quarters
FEWEST_PERIODS = 2 * FILTER_REACH + LONGEST_CYCLE // 2
COLLAPSE = 0.9  # unemployment
_NEGLIGIBLE = 0.001  # of a series' mean
_JUMPS = 2  # a spike is a jump out and a jump back
_SETTLING = 50  # periods
_LEAST_GROWTH, _LEAST_CORRELATION = 0.001, 0.2


class Fact(NamedTuple):
    """A regularity of real economies, with its measure and its verdict in each run."""

    claim: str
    test: str
    format: str
    values: Floats
    passes: Flags

    @property
    def holds(self) -> bool:
        """Whether it is true of most runs."""
        return bool(self.passes.mean() > 0.5)


@dataclass(frozen=True, eq=False)
class Portrait:
    """An economy at one setting. If it could not be simulated, `failure` says why."""

    series: dict[str, Floats]  # (runs, periods) by output
    facts: tuple[Fact, ...]  # none if the series are too short
    skipped: int  # periods that the facts leave out, while the economy settles
    collapsed: Flags  # (runs, periods)
    failure: str = ""


def cycle(levels: Floats) -> Floats:
    """The band-passed log of each row. NaN at the ends, where the filter is blind."""
    return band_passed(log_level(levels))


def band_passed(rows: Floats) -> Floats:
    """As `cycle`, with no logarithm."""
    cycles = np.full(rows.shape, np.nan)
    if rows.shape[-1] > 2 * FILTER_REACH:
        band_pass = load("statsmodels.tsa.filters.bk_filter").bkfilter
        filtered = band_pass(rows.T, SHORTEST_CYCLE, LONGEST_CYCLE, FILTER_REACH)
        cycles[..., FILTER_REACH:-FILTER_REACH] = filtered.T
    return cycles


def least_level(levels: Floats) -> Floats:
    """(..., 1) what stands in for a level of 0: 1, or less in a row whose units make 1 large."""
    small = _NEGLIGIBLE * np.maximum(levels, 0).mean(axis=-1, keepdims=True)
    return np.where(small > 0, np.minimum(small, 1), 1)


def log_level(levels: Floats) -> Floats:
    """Each row's log, up to a constant. It is finite in a period with no output or investment."""
    return np.log1p(np.maximum(levels, 0) / least_level(levels))


def stylised_facts(gdp: Floats, consumption: Floats, investment: Floats) -> tuple[Fact, ...]:
    """Test levels of shape (runs, periods). A measure that is undefined does not pass."""
    trend = _later_trend(gdp)
    gdp_cycle = _centred_cycle(gdp)
    consumption_size, consumption_correlation = _against(_centred_cycle(consumption), gdp_cycle)
    investment_size, investment_correlation = _against(_centred_cycle(investment), gdp_cycle)
    growth = _centred(np.diff(log_level(gdp)))
    with np.errstate(all="ignore"):
        kurtosis = (growth**4).mean(axis=1) / growth.var(axis=1) ** 2
    normal = 3 + 2 * math.sqrt(24 / growth.shape[1])  # two standard errors above a normal's
    grows = f"GDP's trend in the later half is above {_LEAST_GROWTH:.1%}"
    together = f"correlation of the cycles is above {_LEAST_CORRELATION}"
    return (
        Fact("Growth lasts", grows, ".2%", trend, trend > _LEAST_GROWTH),
        Fact(
            "Investment swings more than GDP",
            "ratio of the cycles' s.d. is above 1",
            ".2f",
            investment_size,
            investment_size > 1,
        ),
        Fact(
            "Consumption swings less than GDP",
            "ratio of the cycles' s.d. is below 1",
            ".2f",
            consumption_size,
            consumption_size < 1,
        ),
        Fact(
            "Investment moves with GDP",
            together,
            ".2f",
            investment_correlation,
            investment_correlation > _LEAST_CORRELATION,
        ),
        Fact(
            "Consumption moves with GDP",
            together,
            ".2f",
            consumption_correlation,
            consumption_correlation > _LEAST_CORRELATION,
        ),
        Fact(
            "Growth has fat tails",
            f"kurtosis is above {normal:.1f}; a normal's is 3",
            ".1f",
            kurtosis,
            kurtosis > normal,
        ),
    )


@cache
def us_facts() -> tuple[Fact, ...]:
    """The same measures of the United States, quarterly from 1959 to 2009."""
    data = load("statsmodels.datasets.macrodata").load_pandas().data
    return stylised_facts(
        *(data[name].to_numpy()[None] for name in ("realgdp", "realcons", "realinv"))
    )


@lru_cache(maxsize=4)
def portrait(problem: Problem, accounts: NationalAccounts) -> Portrait:
    """Simulate a problem's model at its fixed values."""
    simulation = problem.simulate(problem.held)
    names = (output.name for output in problem.model.outputs)
    series = dict(zip(names, np.moveaxis(simulation.series[0], -1, 0), strict=True))
    failure = simulation.failures.get(0, "")
    skipped = max(min(_SETTLING - problem.burn_in, problem.length // 4), 0)
    facts: tuple[Fact, ...] = ()
    if not failure and problem.length - skipped >= FEWEST_PERIODS:
        levels = (accounts.gdp, accounts.consumption, accounts.investment)
        facts = stylised_facts(*(series[name][:, skipped:] for name in levels))
    collapsed = (series[accounts.unemployment] > COLLAPSE) | (series[accounts.gdp] <= 0)
    return Portrait(series, facts, skipped, collapsed, failure)


def jump_caution(name: str, economy: Portrait, accounts: NationalAccounts) -> str:
    """A sentence if a jump or two in GDP outweigh all its other changes; otherwise empty."""
    if not economy.facts:
        return ""
    gdp = economy.series[accounts.gdp][:, economy.skipped :]
    squares = np.sort(np.square(_centred(np.diff(log_level(gdp)))))
    if not (runs := (squares[:, -_JUMPS:].sum(axis=1) > squares[:, :-_JUMPS].sum(axis=1)).sum()):
        return ""
    return (
        f"{name}: in {runs} of {len(gdp)} runs, one or two jumps make up most of the variance of "
        "GDP's growth. There the facts describe those jumps, and not a business cycle."
    )


def _later_trend(levels: Floats) -> Floats:
    """Each row's growth a period in its later half, where catching up from the start is over."""
    later = log_level(levels)[:, levels.shape[1] // 2 :]
    return np.polyfit(np.arange(later.shape[1]), later.T, 1)[0]


def _centred_cycle(levels: Floats) -> Floats:
    return _centred(cycle(levels)[:, FILTER_REACH:-FILTER_REACH])


def _against(cycles: Floats, gdp: Floats) -> tuple[Floats, Floats]:
    """Each centred cycle's standard deviation over that of GDP's, and their correlation."""
    own, of_gdp = cycles.std(axis=1), gdp.std(axis=1)
    with np.errstate(all="ignore"):
        return own / of_gdp, (cycles * gdp).mean(axis=1) / (own * of_gdp)


def _centred(rows: Floats) -> Floats:
    """Less their means, and exactly 0 if they vary by rounding alone."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.where(centred.std(axis=1, keepdims=True) > 1e-9, centred, 0)
