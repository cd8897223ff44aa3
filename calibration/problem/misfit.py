"""Owning up to the moments that a fit misses."""

import numpy as np
import pandas as pd

from calibration.problem.definition import Problem

_FAR = 3.0  # standard errors
_MOST_NAMED = 3


def misfit_in_words(problem: Problem, moments: pd.DataFrame) -> str:
    """Name what `Problem.moments` shows to be far from real data; otherwise return ""."""
    gaps = ((moments["simulated"] - moments["target"]) / moments["standard_error"]).abs()
    missed = moments.assign(gap=gaps)[np.isfinite(gaps) & (gaps > _FAR)]
    if problem.data is None or missed.empty:
        return ""
    worst = "; ".join(
        f"{row.moment} is {row.simulated:.2g} against {row.target:.2g}"
        for row in missed.nlargest(_MOST_NAMED, "gap").itertuples()
    )
    held = problem.dimension < len(problem.model.names)
    return (
        f"This fit does not match the data. It misses {len(missed)} of {len(moments)} moments by "
        f"more than {_FAR:.0f} standard errors: {worst}. Either the model cannot make such a "
        f"series{' with the other parameters held' if held else ''}, or the budget is too small. "
        f"{problem.model.caveat}"
    ).strip()
