"""Notice a trending level that is about to be matched to a model of returns."""

from collections.abc import Sequence

import numpy as np

from abm_core.arrays import Floats
from abm_core.datasets import Dataset
from abm_core.errors import quoted
from abm_core.model import Model

_TRIAL_LENGTH = 300


def roughness(series: Floats) -> float:
    """The variance of changes over that of levels: 2 for noise, near 0 for a trend or a walk."""
    with np.errstate(all="ignore"):
        return float(np.var(np.diff(series)) / np.var(series)) if len(series) >= 8 else np.nan


def trends(series: Floats) -> bool:
    """Whether a series wanders as a random walk of its length would, or more."""
    return roughness(series) < np.clip(25 / len(series), 0.02, 0.4)


def trend_warning(data: Dataset, model: Model, point: Floats, outputs: Sequence[int]) -> str:
    """Warn of a column that trends while its output does not. Only then is the model run, once."""
    trending = [index for index, series in enumerate(data.longest_unit.T) if trends(series)]
    if not trending or model.unavailable or not model.feasible(point[None])[0]:
        return ""
    length = model.fixed_length or min(max(data.sizes), _TRIAL_LENGTH)
    simulated = model.simulate(point[None], [0], length).series[0, 0]
    for index in trending:
        if roughness(simulated[:, outputs[index]]) > 0.5:
            mend = "log returns" if (data.values[:, index] > 0).all() else "differences"
            return (
                f"Column {quoted(data.columns[index])} trends like a level, but the model's "
                f"{quoted(model.outputs[outputs[index]].name)} does not: take its {mend}."
            )
    return ""
