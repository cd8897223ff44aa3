"""From paired runs to one effect: its size, its bands, and where its doubt comes from."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from abm_core.arrays import Floats

_TAIL = 0.025
_ROUNDING = 1e-12  # of the outcome


class Effect(NamedTuple):
    """What one value of the parameter does to one outcome. Any figure may be NaN.

    Attributes:
        baseline, effect: the outcome before the change, and its rise. Each is averaged over
            seeds, and is the median of that over the draws.
        low, high: the 95% band of that average rise.
        run_low, run_high: the same for a single pair of runs, in which chance has full play.
        from_parameters, from_chance: shares of the variance of a single pair's effect.
        failed: the share of the draws that were lost.
        sign: "rises" or "falls" if the band is clear of 0; "none" if no run changed; "either";
            or "unknown" if nothing could be simulated.
        blurred: whether the band owes more to having few seeds than to the parameters.
    """

    baseline: float = math.nan
    effect: float = math.nan
    low: float = math.nan
    high: float = math.nan
    run_low: float = math.nan
    run_high: float = math.nan
    from_parameters: float = math.nan
    from_chance: float = math.nan
    failed: float = 1.0
    sign: str = "unknown"
    blurred: bool = False


def effect_of(before: Floats, after: Floats, source: str, *, random: bool) -> Effect:
    """Sum up outcomes (draws, seeds). Each draw has seeds of its own, the same before and after."""
    worked = ~np.isnan(after - before).any(axis=1)
    if not worked.any():
        return Effect()
    before, rises = before[worked], (after - before)[worked]
    rises = np.where(np.abs(rises) <= _ROUNDING * np.abs(before), 0, rises)
    if source == "none":  # one point, so all the seeds are its own
        before, rises = before.reshape(1, -1), rises.reshape(1, -1)
    means = rises.mean(axis=1)
    chance, parameters = _variances(rises, random=random)
    low, high = _band(means, source)
    if random:  # the band is never narrower than the doubt about the mean of all the runs
        lower, upper = _student_interval(rises.ravel() if len(means) == 1 else means)
        low, high = min(lower, low), max(upper, high)
    run_low, run_high = np.quantile(rises, [_TAIL, 1 - _TAIL]) if random else (low, high)
    share = parameters / total if (total := parameters + chance) > 0 else math.nan
    sign = "rises" if low > 0 else "falls" if high < 0 else "either" if rises.any() else "none"
    known = math.isfinite(high - low)
    return Effect(
        float(np.median(before.mean(axis=1))),
        float(np.median(means)),
        float(low) if known else math.nan,
        float(high) if known else math.nan,
        float(min(run_low, low) if known else run_low),
        float(max(run_high, high) if known else run_high),
        share,
        1 - share,
        1 - float(worked.mean()),
        sign,
        random and not parameters > chance / rises.shape[1],
    )


def _band(means: Floats, source: str) -> tuple[float, float]:
    """The middle 95% of a posterior's draws. A 95% region's points are all allowed."""
    if source != "posterior":
        return float(means.min()), float(means.max())
    return (
        float(np.quantile(means, _TAIL, method="lower")),
        float(np.quantile(means, 1 - _TAIL, method="higher")),
    )


def _student_interval(values: Floats) -> tuple[float, float]:
    if (count := len(values)) < 2:
        return -math.inf, math.inf
    reach = special.stdtrit(count - 1, 1 - _TAIL) * values.std(ddof=1) / math.sqrt(count)
    return float(values.mean() - reach), float(values.mean() + reach)


def _variances(rises: Floats, *, random: bool) -> tuple[float, float]:
    """Within draws and between them, by a one-way analysis of variance."""
    draws, seeds = rises.shape
    within = float(rises.var(axis=1, ddof=1).mean()) if seeds > 1 else math.nan if random else 0.0
    if draws < 2 or math.isnan(within):
        return within, math.nan
    return within, max(float(rises.mean(axis=1).var(ddof=1)) - within / seeds, 0)
