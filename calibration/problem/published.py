"""An estimate that was published with a problem's target, to set beside ours."""

import numpy as np

from abm_core import MODELS
from abm_core.arrays import Floats
from abm_core.datasets import DATASETS, as_dataset
from calibration.problem.definition import Problem


def published_estimate(problem: Problem) -> Floats | None:
    """(d,) its free values. None if there is none, or if a parameter is held at another value."""
    data = problem.data
    source = DATASETS.get(data.name) if data is not None else None
    if data is None or source is None or (estimate := source.estimate) is None:
        return None
    if MODELS[source.model] is not problem.model or data != as_dataset(data.name):
        return None
    if any(problem.fixed[name] != estimate[name] for name in estimate if name not in problem.free):
        return None
    return np.array([estimate[name] for name in problem.free])


def against_published(problem: Problem, sets: list[Floats]) -> str:
    """Say whether it lies in our confidence sets, each (pieces, 2); "" if there is none."""
    if (published := published_estimate(problem)) is None:
        return ""
    inside = {
        name: bool(((own[:, 0] <= value) & (value <= own[:, 1])).any())
        for name, value, own in zip(problem.free, published, sets, strict=True)
        if len(own)
    }
    if not inside:
        return ""
    if outside := [name for name, within in inside.items() if not within]:
        return f"The published estimate lies outside our 95% interval for {', '.join(outside)}."
    which = "our 95% interval" if len(inside) == 1 else "each of our 95% intervals"
    return f"The published estimate lies within {which}."
