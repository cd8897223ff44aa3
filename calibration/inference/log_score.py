"""How well a model at given parameter values predicts each step of the data from the last.

It owes nothing to a surrogate or a network, so it can judge the estimates that those give.

It stands in for the Markov information criterion of Barde's (2022) Table 3, which that paper does
not define.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.errors import quoted, whole_number
from abm_core.lazy import load
from abm_core.parameters import Value
from abm_core.seeds import Stream, simulation_seeds
from calibration.problem import Problem, checked_problem

FREEDOM = 5  # of the errors' t law: under a normal one, a few wild steps would decide everything
_PASSES = 50
_REDUNDANT = 1e-10  # an eigenvalue of the errors' correlations


def one_step_scores(
    problem: Problem, settings: Mapping[str, Mapping[str, Value]], runs: int = 20, start: int = 1
) -> pd.DataFrame:
    """Score some settings of a model by the log density that each gives the target's steps.

    A setting is simulated `runs` times. A VAR(1) with Student's t errors is fitted to those runs
    alone, and then predicts each step of the target from the one before.

    Args:
        problem: the model, and a target that is one series.
        settings: by a name for each, its changes to the problem's fixed values.
        runs: simulations at each setting. All settings have the same seeds.
        start: the first step to score, from 0. To hold steps out, estimate on those before it.

    Returns:
        Minus the log density, in bits a step, so lower is better: a row for each setting, a column
        for each fitted output, and `all` for their joint density, which is not their sum.

    Raises:
        InputError: if the target is not one series, or a setting fails or has no noise.
    """
    setup = checked_problem(problem).experiment
    if problem.shape != "series" or len(setup.sizes) > 1 or (np.diff(setup.steps) != 1).any():
        raise InputError("A one-step score needs one series, with a value at every step.")
    target = setup.target[0]
    start = whole_number("the first step to score", start, 1, len(target) - 1)
    seeds = simulation_seeds(problem.seed, whole_number("the runs", runs, 1, 10_000), Stream.CHECKS)
    rows = {}
    for name, changes in settings.items():
        series = setup.runs(problem.model.point({**problem.fixed, **changes}), seeds)
        if not np.isfinite(series).all():
            raise InputError(f"The model fails at the setting {quoted(name)}: leave it out.")
        try:
            rows[name] = _scores(*_fitted(series), target[start - 1 :])
        except np.linalg.LinAlgError:
            raise InputError(
                f"At the setting {quoted(name)} an output follows exactly from the rest, so it has "
                "no density: fit fewer outputs, or raise the runs."
            ) from None
    return pd.DataFrame.from_dict(rows, "index", columns=[*problem.outputs, "all"])


def _regressors(series: Floats) -> Floats:
    before = series[..., :-1, :].reshape(-1, series.shape[-1])
    return np.column_stack([np.ones(len(before)), before])


def _fitted(series: Floats) -> tuple[Floats, Floats]:
    """The coefficients and the errors' scale matrix, by maximum likelihood (the EM algorithm)."""
    before, after = _regressors(series), series[:, 1:].reshape(-1, series.shape[-1])
    roots, spreads = np.ones((len(after), 1)), after.std(axis=0) + np.finfo(float).tiny ** 0.25
    for _ in range(_PASSES):
        coefficients = np.linalg.lstsq(roots * before, roots * after)[0]
        errors = after - before @ coefficients
        scale = (roots * errors).T @ (roots * errors) / len(errors)
        if np.linalg.eigvalsh(scale / np.outer(spreads, spreads)).min() < _REDUNDANT:
            raise np.linalg.LinAlgError
        distances = (errors * np.linalg.solve(scale, errors.T).T).sum(axis=1, keepdims=True)
        roots = np.sqrt((FREEDOM + after.shape[1]) / (FREEDOM + distances))
    return np.asarray(coefficients, float), scale


def _scores(coefficients: Floats, scale: Floats, target: Floats) -> list[float]:
    stats, sizes = load("scipy.stats"), np.sqrt(np.diag(scale))
    errors = (target[1:] - _regressors(target) @ coefficients) / sizes
    alone = stats.t(FREEDOM).logpdf(errors).mean(axis=0) - np.log(sizes)
    joint = stats.multivariate_t(shape=scale / np.outer(sizes, sizes), df=FREEDOM).logpdf(errors)
    return (-np.append(alone, np.mean(joint) - np.log(sizes).sum()) / np.log(2)).tolist()
