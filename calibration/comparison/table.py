"""A comparison's standings in words, for the page and the command alike."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from calibration.comparison.contest import Comparison
from calibration.comparison.standings import SIGNIFICANCE, Standing, runs_needed
from calibration.comparison.thesis import reported_in
from calibration.search.designs import Random


def standings_table(comparison: Comparison, results: Sequence[Standing]) -> pd.DataFrame:
    """One row of text a method, then the middle guess and, if it ran this, the thesis."""
    problem, leader = comparison.problem, results[0]
    rows = []
    for each in results:
        enough = min(len(each.losses), len(leader.losses)) >= runs_needed(len(results))
        row = {"Method": each.method.title, "Runs": str(len(each.best_values))}
        if comparison.mixed:
            row["Simulations"] = f"{np.median(each.simulations):,.0f}"
        side = "better" if each.median_value < leader.median_value else "worse"
        row["Median fitness"] = _fitness(each.median_value)
        row["Fitness gap"] = _verdict(each.fitness_p, enough, side)
        if problem.truth is not None:
            side = "better" if each.mean_loss <= leader.mean_loss else "worse"
            row |= {
                "Distance to truth": _mean_loss(each),
                "Distance gap": _verdict(each.loss_p, enough, side),
            }
        if Random() in comparison.methods and each.method != Random() and not comparison.mixed:
            saved = "none" if each.saved is None else f"{each.saved} of {comparison.budget}"
            row["Evaluations saved"] = saved
        rows.append(row | {"Seconds a run": f"{np.median(each.seconds):.2g}"})
    for thesis in reported_in(comparison):
        loss = f"{thesis.result.mean:.3f} ± {thesis.result.standard_error:.3f}"
        rows.append({"Method": thesis.title, "Runs": "10", "Distance to truth": loss})
    if problem.middle_loss is not None:
        rows.append(
            {"Method": "Guessing the middle", "Distance to truth": f"{problem.middle_loss:.3f}"}
        )
    return pd.DataFrame(rows).fillna("")


def _mean_loss(standing: Standing) -> str:
    known = standing.losses[~np.isnan(standing.losses)]
    if len(known) < 2:
        return f"{standing.mean_loss:.3f}" if len(known) else ""
    return f"{standing.mean_loss:.3f} ± {known.std(ddof=1) / math.sqrt(len(known)):.3f}"


def _verdict(p: float, enough: bool, side: str) -> str:
    if math.isnan(p):
        return "–"
    if p < SIGNIFICANCE:
        return f"{side} (p = {p:.1g})"
    return "within the noise" if enough else "too few runs"


def _fitness(value: float) -> str:
    """Three figures; or, as a log likelihood's differences are in its last, five."""
    return format(value, ".3g" if abs(value) < 100 else ",.5g").replace("nan", "failed")
