"""A calibration problem: immutable plain data that can evaluate itself."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from abm_core import MODELS, InputError, Model, Parameter, Simulation, get_model, workers
from abm_core.arrays import Floats
from abm_core.datafiles import read_data
from abm_core.datafiles.trend import trend_warning
from abm_core.datasets import Dataset, as_dataset
from abm_core.errors import finite_number, known_name, quoted
from abm_core.limits import checked_seed, checked_sizes
from calibration.objectives import Objective, get_objective
from calibration.objectives.base import Scorer, scorer_for
from calibration.objectives.evaluation import Evaluation, joined
from calibration.objectives.experiment import Experiment
from calibration.objectives.msm import MSM, MomentScorer
from calibration.settings import names_in

DEFAULT_REPETITIONS = 5
NOISES = ("shared", "independent")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """A model, its free parameters, a target and an objective.

    Args:
        model: a built-in name, the path of a .py or .toml file, or a model object.
        free: the parameters to search, or "all".
        fixed: values other than the defaults. They are also a synthetic target's truth.
        bounds: (low, high) other than the model's.
        data: "sp500", "us-gdp", an array, a Series, a DataFrame, a file's `Path` or what
            `read_data` returns. Without it the target is simulated.
        objective: a name, or an object with settings such as `MSM(weights="identity")`.
        noise: "shared" (the default without data) gives target and candidates the same seeds;
            "independent" does not.
        length: of each simulated series; by default the data's, or the model's usual one.
        repetitions: simulations at each point.
        seed: decides all noise.
        burn_in: steps simulated and dropped before each series.

    Each argument becomes an attribute. There `fixed` holds every parameter's value, and `bounds`
    is an array (d, 2) for the d free parameters. A point is (d,), in the order of `free`.

    Raises:
        InputError: if a name is unknown, a value is out of range, or the data or the objective
            does not suit the model.

    Example:
        >>> from fitscape import Problem
        >>> problem = Problem("ar1", fixed={"alpha": 0.7}, length=200)
        >>> problem.free, problem.truth.tolist()
        (('alpha',), [0.7])
        >>> int(problem.evaluate([[0.2], [0.7], [0.9]]).values.argmin())
        1
    """

    model: Model
    free: tuple[str, ...]
    fixed: Mapping[str, float]  # every parameter's value
    data: Dataset | None
    objective: Objective
    noise: str
    length: int
    repetitions: int
    seed: int
    burn_in: int
    ranges: Mapping[str, tuple[float, float]]  # every parameter's bounds

    def __init__(
        self,
        model: Any,
        free: str | Sequence[str] = "all",
        *,
        fixed: Mapping[str, float] | None = None,
        bounds: Mapping[str, Sequence[float]] | None = None,
        data: Any = None,
        objective: str | Objective = "msm",
        noise: str | None = None,
        length: int | None = None,
        repetitions: int = DEFAULT_REPETITIONS,
        seed: int = 0,
        burn_in: int = 0,
    ) -> None:
        model = get_model(model)
        data = read_data(data) if isinstance(data, os.PathLike) else data  # text is never a path
        dataset = None if data is None else as_dataset(data)
        if length is None:
            length = model.usual_length if dataset is None else len(dataset.values)
        length, repetitions, burn_in = checked_sizes(length, repetitions, burn_in)
        objective, noise = get_objective(objective), _checked_noise(noise, dataset)
        if objective.fits_path:  # the target has errors of its own, and repetitions would be alike
            noise, repetitions = "independent", 1
        values = dict(zip(model.names, model.point(fixed).tolist(), strict=True))
        vars(self).update(
            model=model,
            free=_checked_free(model, free),
            fixed=MappingProxyType(values),
            ranges=MappingProxyType(_checked_ranges(model, {} if bounds is None else bounds)),
            data=dataset,
            objective=objective,
            noise=noise,
            length=length,
            repetitions=repetitions,
            seed=checked_seed(seed),
            burn_in=burn_in,
        )
        if reason := self.objective.unsuitable(model):
            raise InputError(reason)
        self.objective.check(self.experiment)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The free parameters."""
        return tuple(self.model.parameter(name) for name in self.free)

    @property
    def dimension(self) -> int:
        """The number of free parameters."""
        return len(self.free)

    @property
    def bounds(self) -> Floats:
        """(d, 2) the low and high of each free parameter."""
        return np.array([self.ranges[name] for name in self.free])

    @property
    def held(self) -> Floats:
        """(d,) where each free parameter is held when a slice does not vary it."""
        return np.array([self.fixed[name] for name in self.free])

    @property
    def truth(self) -> Floats | None:
        """(d,) the values that made a synthetic target; None with real data."""
        return self.held if self.data is None else None

    @cached_property
    def experiment(self) -> Experiment:
        """The simulations and the target."""
        return Experiment(
            self.model,
            self.data or tuple(self.fixed.values()),
            _fitted_outputs(self.model, self.data),
            self.noise == "shared",
            self.length,
            self.repetitions,
            self.burn_in,
            self.seed,
        )

    def prepare(self) -> Scorer:
        """Study the target now rather than at the first evaluation. Raises if it is unusable."""
        return scorer_for(self.objective, self.experiment)

    def evaluate(self, points: ArrayLike) -> Evaluation:
        """Simulate at some points, and score each against the target.

        Args:
            points: (n, d) in natural units, which may lie outside the bounds. A flat list is one
                point, or n points if d is 1.

        Returns:
            An `Evaluation` with `values` (n,). A simulation that fails gives NaN, not an error.

        Raises:
            InputError: if the points are not finite or of that shape, or the target is unusable.
        """
        scorer, rows = self.prepare(), self.complete(points)
        cluster = workers.cluster()
        built_in = self.model is MODELS.get(self.model.name) and self.objective.built_in
        if cluster is None or not len(rows) or not built_in:
            return scorer.evaluate(rows)  # a user's model spreads its own simulations
        text, shares = self.to_json(), np.array_split(rows, min(len(rows), cluster.slots))
        return joined(cluster.map(_evaluate_share, [(text, share) for share in shares]))

    def simulate(self, point: ArrayLike) -> Simulation:
        """Return the series behind the fitness at one point, with every output.

        Args:
            point: (d,) in natural units.

        Returns:
            A `Simulation` with `series` (1, repetitions, length, outputs).

        Raises:
            InputError: if the point is not finite or of that shape.
        """
        seeds = self.experiment.seeds
        return self.model.simulate(self.complete(point), seeds, self.length, self.burn_in)

    def moments(self, point: ArrayLike) -> pd.DataFrame:
        """Tabulate the moments at one point against the target's.

        Args:
            point: (d,) in natural units.

        Returns:
            A row for each moment of each fitted output, with the columns `moment`, `meaning`,
            `target`, `standard_error`, `simulated` and `contribution`. The last adds up to the
            fitness under `msm`, whose default settings serve if the objective is another.

        Raises:
            InputError: if the point is not finite or of that shape, or the target is unusable.
        """
        return self.moment_scorer().table(self.complete(point)[0])

    def moment_scorer(self) -> MomentScorer:
        """The target's moments and weights: the objective's own, or else the default ones."""
        objective = self.objective if isinstance(self.objective, MSM) else MSM()
        return cast(MomentScorer, scorer_for(objective, self.experiment))

    def trend_warning(self) -> str:
        """A sentence if the data trends like a level and the model does not; otherwise empty."""
        if self.data is None:
            return ""
        point = self.model.point(self.fixed)
        return trend_warning(self.data, self.model, point, self.experiment.outputs)

    def to_unit(self, points: ArrayLike) -> Floats:
        """Scale natural units to the unit cube."""
        low, high = self.bounds.T
        scaled: Floats = (np.asarray(points, dtype=float) - low) / (high - low)
        return scaled

    def from_unit(self, points: ArrayLike) -> Floats:
        """Scale the unit cube to natural units, never past a bound."""
        low, high = self.bounds.T
        scaled: Floats = np.clip(low + np.asarray(points, dtype=float) * (high - low), low, high)
        return scaled

    def named(self, point: Floats) -> dict[str, float]:
        """Return a point of shape (d,) by name."""
        return dict(zip(self.free, point.tolist(), strict=True))

    def loss(self, point: ArrayLike) -> float | None:
        """The distance to the truth on the unit cube; None with real data."""
        if self.truth is None:
            return None
        return float(np.linalg.norm(self.to_unit(self._rows(point)) - self.to_unit(self.truth)))

    @property
    def middle_loss(self) -> float | None:
        """The loss of guessing the middle of the box."""
        return self.loss(self.bounds.mean(axis=1))

    def replace(self, **changes: Any) -> "Problem":
        """Return a copy with some arguments changed.

        Args:
            changes: any of the constructor's. `fixed` and `bounds` are merged with the present
                ones. New `data` resets `noise` and `length`, unless they are given too.

        Raises:
            InputError: as the constructor does.
        """
        arguments = self._arguments()
        for name in ("fixed", "bounds"):
            arguments[name] |= changes.pop(name, None) or {}
        if "data" in changes:
            arguments |= {"noise": None, "length": None}
        return Problem(**(arguments | changes))

    def to_json(self) -> str:
        """Write everything that decides a fitness, the data included."""
        data = self.data and {
            "name": self.data.name,
            "columns": self.data.columns,
            "values": self.data.values.tolist(),
        }
        return json.dumps(self._plain() | {"data": data})

    @classmethod
    def from_json(
        cls, text: str, model: Model | None = None, objective: Objective | None = None
    ) -> "Problem":
        """Read what `to_json` wrote. A model or an objective that is not built in must be given."""
        try:
            plain = json.loads(text)
            plain["model"] = model or MODELS[known_name("model", plain["model"], MODELS)]
            saved, data = plain["objective"], plain["data"]
            plain["objective"] = objective or get_objective(saved["name"]).with_settings(
                saved["settings"]
            )
            if data is not None:
                plain["data"] = Dataset(data["name"], tuple(data["columns"]), data["values"])
            return cls(**plain)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"This is not a saved problem ({error!r}).") from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem.from_json, (
            self.to_json(),
            None if self.model is MODELS.get(self.model.name) else self.model,
            None if self.objective.built_in else self.objective,
        )

    def __repr__(self) -> str:
        target = f"{self.noise} noise" if self.data is None else self.data.name
        return f"<Problem {self.model.name}: {', '.join(self.free)}; {target}>"

    @cached_property
    def _key(self) -> tuple[object, ...]:
        return self.model, self.data, type(self.objective), json.dumps(self._plain())

    def _arguments(self) -> dict[str, Any]:
        arguments = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return arguments | {"fixed": dict(self.fixed), "bounds": dict(arguments.pop("ranges"))}

    def _plain(self) -> dict[str, Any]:
        objective = {"name": self.objective.name, "settings": self.objective.settings}
        return self._arguments() | {"model": self.model.name, "objective": objective, "data": None}

    def complete(self, points: ArrayLike) -> Floats:
        """Add the fixed parameters to rows of free ones."""
        rows = self._rows(points)
        complete = np.tile(list(self.fixed.values()), (len(rows), 1))
        complete[:, [self.model.names.index(name) for name in self.free]] = rows
        return complete

    def _rows(self, points: ArrayLike) -> Floats:
        """Return a user's points with shape (n, d)."""
        try:
            rows = np.asarray(points, dtype=float)
        except (TypeError, ValueError):
            raise InputError("The points must be a table of numbers, one row a point.") from None
        if rows.ndim < 2:
            rows = rows.reshape(-1, 1) if self.dimension == 1 else rows.reshape(1, -1)
        if rows.ndim != 2 or rows.shape[1] != self.dimension:
            raise InputError(
                f"The points must have shape (n, {self.dimension}), a column for each of "
                f"{', '.join(self.free)}, not {np.shape(points)}."
            )
        if not np.isfinite(rows).all():
            raise InputError("The points must be finite numbers.")
        return rows


def checked_problem(problem: object) -> Problem:
    """Refuse anything but a problem, such as the bare name of a model."""
    if not isinstance(problem, Problem):
        raise InputError(f"Give a Problem, such as Problem('ar1'), not {quoted(problem)}.")
    return problem


def _evaluate_share(problem: str, rows: Floats) -> Evaluation:
    return Problem.from_json(problem).prepare().evaluate(rows)


def _checked_free(model: Model, free: str | Sequence[str]) -> tuple[str, ...]:
    names = names_in("the free parameters", free)
    if names == ("all",) and "all" not in model.names:
        return model.names
    if not names:
        raise InputError("No parameter is free: choose at least one.")
    for name in names:
        if names.count(model.parameter(name).name) > 1:
            raise InputError(f"{quoted(name)} is listed twice among the free parameters.")
    return names


def _checked_ranges(
    model: Model, bounds: Mapping[str, Sequence[float]]
) -> dict[str, tuple[float, float]]:
    if not isinstance(bounds, Mapping):
        raise InputError("Give bounds as a dict of name: (low, high).")
    ranges = {each.name: (float(each.low), float(each.high)) for each in model.parameters}
    for name, pair in bounds.items():
        model.parameter(name)
        if np.asarray(pair, dtype=object).shape != (2,):
            raise InputError(f"The bounds of {name} must be a low and a high, not {quoted(pair)}.")
        low, high = (finite_number(f"a bound of {name}", value) for value in pair)
        if low > high:
            raise InputError(
                f"The bounds of {name} are reversed ({low:g} to {high:g}): put the lower first."
            )
        if low == high:
            raise InputError(
                f"The bounds of {name} are equal ({low:g}): widen them, or fix the parameter."
            )
        if math.isinf(high - low):
            raise InputError(f"The bounds of {name} are too far apart: narrow them.")
        ranges[name] = (low, high)
    return ranges


def _checked_noise(noise: str | None, data: Dataset | None) -> str:
    if noise is None:
        return "shared" if data is None else "independent"
    if known_name("noise", noise, NOISES) == "shared" and data is not None:
        raise InputError("Real data cannot share its noise with the model: leave the noise unset.")
    return noise


def _fitted_outputs(model: Model, data: Dataset | None) -> tuple[int, ...]:
    """Match the data's columns to outputs by name, or else in order to those fitted by default."""
    outputs = [output.name for output in model.outputs]
    names = model.fitted
    if data is not None and len(set(data.columns) & set(outputs)) == len(data.columns):
        names = data.columns
    elif data is not None and len(data.columns) != len(names):
        raise InputError(
            f"The data has {len(data.columns)} column(s) but {model.name} fits {len(names)} "
            f"({', '.join(names)}): give one column for each, or name them after the outputs."
        )
    return tuple(outputs.index(name) for name in names)
