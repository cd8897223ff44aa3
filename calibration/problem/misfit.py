"""Owning up to the moments that a fit misses."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from abm_core.arrays import Floats
from abm_core.statistics import CYCLES
from calibration.objectives.base import scorer_for
from calibration.objectives.moment_scorer import MomentScorer
from calibration.problem.definition import Problem

_FAR, _NEAR = 3.0, 2.0  # standard errors
_MOST_NAMED, _MOST_MATCHED = 3, 6


def level_scorer(problem: Problem) -> MomentScorer | None:
    """The mean of each output whose mean is not fitted; None if there is no such level to miss."""
    scorer = problem.moment_scorer()
    objective, setup = scorer.objective, scorer.experiment
    if problem.shape == "numbers" or objective.filter in CYCLES:  # a cycle has none
        return None
    means = objective.statistics(setup, ["mean"]).names
    if not (unfitted := tuple(name for name in means if name not in scorer.statistics.names)):
        return None
    plain = replace(objective, moments=unfitted, weights="identity", rolling=False)
    return cast(MomentScorer, scorer_for(plain, setup))


def misfit_in_words(problem: Problem, moments: pd.DataFrame, point: Floats | None = None) -> str:
    """Name what `Problem.moments` shows to be far from real data; otherwise return "".

    With the point, the level is among them, whether or not it was fitted.
    """
    if problem.data is None:
        return ""
    if point is not None and (levels := level_scorer(problem)):
        unfitted = levels.table(problem.complete(point)[0])
        unfitted["moment"] += " (not fitted)"
        moments = pd.concat([moments, unfitted], ignore_index=True)
    gaps = ((moments["simulated"] - moments["target"]) / moments["standard_error"]).abs()
    missed = moments.assign(gap=gaps)[np.isfinite(gaps) & (gaps > _FAR)]
    if missed.empty:
        return ""
    worst = "; ".join(
        f"{row.moment} is {row.simulated:.3g} against {row.target:.3g}"
        for row in missed.nlargest(_MOST_NAMED, "gap").itertuples()
    )
    near = moments["moment"][gaps <= _NEAR]
    gets = f" It does match: {'; '.join(near)}." if 0 < len(near) <= _MOST_MATCHED else ""
    noun = "numbers" if problem.shape == "numbers" else "moments"
    such = "numbers" if problem.shape == "numbers" else f"a {problem.shape}"
    held = problem.dimension < len(problem.model.variable)
    return (
        f"This fit does not match the data. It misses {len(missed)} of {len(moments)} {noun} by "
        f"more than {_FAR:.0f} standard errors: {worst}.{gets} Either the model cannot make "
        f"such {such}{' with the other parameters held' if held else ''}, or the budget is too "
        f"small. {problem.caveat}"
    ).strip()
