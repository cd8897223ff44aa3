"""A held-out period: fitted to the start of a series, does the model match the rest?"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm_core.arrays import Floats
from abm_core.statistics import BAND_PASSES
from calibration.diagnostics import words
from calibration.diagnostics.replicas import FEWEST, influence_of, rank_p_value
from calibration.diagnostics.subject import Subject

_HELD_OUT = 0.25  # of the series, at its end
_SHORTEST, _LAGS = 25, 4  # it needs so many rows, and so many times the longest lag
_RARE = 0.025  # the least p-value that the quickest check can reach
_AT_ONCE = 20


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The last `rows` values against the model, with `table` as `Problem.moments` gives it."""

    rows: int
    table: pd.DataFrame
    p_value: float
    replicas: int

    @property
    def finding(self) -> words.Finding:
        """What it shows."""
        chance = words.p_value_in_words(self.p_value, self.replicas)
        start = f"Fitted without the last {self.rows:,} values, it"
        if self.p_value > _RARE:
            return "pass", f"{start} matches them as well as chance allows ({chance}).", ""
        advice = "The data may have changed their ways: fit the periods apart, and compare."
        return "caution", f"{start} misses them ({chance}).", advice


def judging_held_out(subject: Subject) -> Generator[float, None, HeldOut | None]:
    """Yield shares done. Returns None unless the target is one series, and long enough.

    The target and each replica are cut in two. The first part is refitted to first order, and the
    second is set against that refit.
    """
    problem, linear, scorer = subject.problem, subject.linear, subject.problem.moment_scorer()
    setup, statistics = scorer.experiment, scorer.statistics
    rows = int(_HELD_OUT * setup.sizes[0])
    one_series = problem.shape == "series" and len(setup.sizes) == 1 and not setup.shared_noise
    lost = 2 * scorer.objective.longest_cycle * (scorer.objective.filter in BAND_PASSES)
    if not one_series or rows - lost < max(_SHORTEST, _LAGS * statistics.longest_lag):
        return None

    def in_two(series: Floats) -> Floats:
        """(n, 2, m) the moments of both parts of some series."""
        return np.stack([statistics.of(part) for part in np.split(series, [-rows], axis=1)], axis=1)

    seeds, parts = linear.replicas.seeds, []
    for start in range(0, len(seeds), _AT_ONCE):
        parts.append(in_two(setup.runs(linear.replicas.row, seeds[start : start + _AT_ONCE])))
        yield start / len(seeds)
    runs, target = np.concatenate(parts), in_two(setup.target)
    runs = runs[(np.abs(runs) < 1e100).all(axis=(1, 2))]
    if len(runs) < FEWEST or not np.isfinite(target).all():
        return None

    early, late = np.moveaxis(np.concatenate([target, runs]) - runs.mean(axis=0), 1, 0)
    if subject.run is not None:
        movable = ~(linear.on_bound | linear.on_edge | linear.drowned)
        weighted = np.nan_to_num(linear.jacobian[:, movable])
        slopes = np.linalg.pinv(scorer.root_weights) @ weighted
        late = late - early @ (slopes @ influence_of(weighted) @ scorer.root_weights).T
    errors = late[1:].std(axis=0, ddof=1)
    varies = errors > 1e-9 * np.abs(runs[:, 1]).max(axis=0)
    if not varies.any():
        return None
    # The target is standardised with the rest, so that under a right model its rank is uniform.
    sizes = np.square((late - late.mean(axis=0))[:, varies] / late.std(axis=0)[varies]).sum(axis=1)
    table = pd.DataFrame({"moment": scorer.labels, "target": target[0, 1]})
    table = table.assign(simulated=target[0, 1] - late[0], standard_error=errors)
    return HeldOut(rows, table[varies], rank_p_value(sizes[0], sizes[1:]), len(runs))
