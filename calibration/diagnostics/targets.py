"""A problem again, with other simulations or with a simulated target laid out as its own is."""

from dataclasses import replace

import numpy as np

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.datasets import Dataset
from abm_core.paths import is_deterministic
from abm_core.seeds import Stream, generator, simulation_seeds
from calibration.diagnostics.moment_replicas import MomentReplicas
from calibration.diagnostics.replicas import Replicas
from calibration.problem import Problem
from calibration.problem.path_fit import path_scorer

_NAME = "simulated"


def simulated_at(problem: Problem, replicas: Replicas, seed: int) -> Problem:
    """The problem with a replica as its target. Raises InputError if that one is unusable."""
    setup, data, row = problem.experiment, problem.data, replicas.row
    if data is None and problem.objective.fits_path:  # it adds the errors of observation itself
        return problem.replace(fixed=problem.model.named(row), seed=seed)
    (own_seed,) = simulation_seeds(seed, 1, Stream.TARGET)
    rng = generator(seed, Stream.TARGET, 1)
    if problem.shape == "numbers" and isinstance(replicas, MomentReplicas):
        measured = replicas.scorer.measure(row[None], [own_seed], as_target=True)[0][0, 0]
        return _with_values(problem, replicas.published(measured, rng)[None], seed)
    values = setup.imitate(row, own_seed)
    if not np.isfinite(values).all():
        raise InputError("The simulation fails at these values: choose others.")
    if problem.objective.fits_path:
        errors = path_scorer(problem).observed.errors
        values[setup.steps < setup.length] += errors * rng.standard_normal(errors.shape)
    elif problem.shape == "path" and data is not None and data.errors is not None:
        values += data.errors * rng.standard_normal(values.shape)
    return _with_values(problem, values, seed)


def reseeded(problem: Problem, seed: int) -> Problem:
    """The problem with the same target, or the first of several, and other simulations."""
    if problem.objective.fits_path and is_deterministic(problem.model):
        return problem  # the model has no noise, so the seed is the target's
    if problem.data is not None:
        return problem.replace(seed=seed)
    if problem.objective.fits_path:
        observed = path_scorer(problem).observed
        return _with_values(problem, observed.values, seed, np.array(observed.errors))
    if problem.shape == "numbers":
        return _with_values(problem, problem.moment_scorer().target[:1], seed)
    return _with_values(problem, problem.experiment.target[0], seed)


def _with_values(
    problem: Problem, values: Floats, seed: int, errors: Floats | None = None
) -> Problem:
    """Nothing is inferred anew: the shape, outputs, moments, times, units and errors all stay."""
    data, columns = problem.data, problem.outputs
    if data is None:
        data = Dataset(_NAME, columns, values, stated_errors=errors)
    else:
        columns = data.columns if problem.shape == "numbers" else columns
        stated = data.errors if problem.shape in ("path", "numbers") else None
        data = replace(data, name=_NAME, columns=columns, values=values, stated_errors=stated)
    kept = {name: getattr(problem, name) for name in ("shape", "outputs", "objective", "length")}
    return problem.replace(data=data, seed=seed, **kept)
