"""A calibration problem: immutable plain data that can evaluate itself."""

import json
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from abm_core import MODELS, InputError, Model, Parameter, Simulation, get_model, workers
from abm_core.arrays import Flags, Floats
from abm_core.datafiles.trend import trend_warning
from abm_core.datasets import Dataset
from abm_core.errors import FitscapeWarning, quoted
from abm_core.limits import checked_seed
from abm_core.parameters import Value
from calibration.objectives import Objective, get_objective
from calibration.objectives.base import Scorer, scorer_for
from calibration.objectives.evaluation import RULED_OUT, Evaluation, joined
from calibration.objectives.experiment import Experiment
from calibration.objectives.moment_scorer import MomentScorer
from calibration.objectives.msm import MSM
from calibration.problem.first_step import FirstStep
from calibration.problem.json_format import completed, plain_arguments, read_json, write_json
from calibration.problem.parameters import checked_free, rescaled
from calibration.problem.settling import Account, Settling, with_moments
from calibration.problem.shapes import Trials
from calibration.problem.space import Space
from calibration.problem.summary import ProblemSummary, summarise, warnings_of
from calibration.problem.target import target_of

DEFAULT_REPETITIONS = 5
_UNSET = {
    "free": "all",
    "repetitions": DEFAULT_REPETITIONS,
    "seed": 0,
    "burn_in": None,
    **dict.fromkeys(("fixed", "bounds", "scales", "noise", "length", "objective", "shape")),
    **dict.fromkeys(("data", "targets", "by", "errors", "outputs", "time_step")),
}
# A change to one of these reopens what was inferred from it.
_OF_THE_TARGET = {
    "model",
    "data",
    "targets",
    "errors",
    "shape",
    "outputs",
    "objective",
    "time_step",
}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """A model, its free parameters, a target and an objective.

    Args:
        model: a built-in name, the path of a .py or .toml file, or a model object.
        free: the parameters to search, or "all" but the constants.
        fixed: values other than the defaults, each in its own type. They are also a synthetic
            target's truth.
        bounds: (low, high) other than the model's.
        data: a built-in name, an array, a Series, a DataFrame, a file's `Path` or what
            `read_data` returns; or a list of those, for a panel. Its columns are matched to the
            model's outputs by name. With neither data nor targets, the target is simulated.
        objective: a name, or an object with settings such as `MSM(weights="identity")`. By
            default "sse" for a path, unless the model names another, and otherwise "msm" on
            moments that suit the shape.
        noise: "shared" (the default without data) gives target and candidates the same seeds;
            "independent" does not. A path shares them only under "path-gap", and if asked.
        length: of each simulated series; by default the data's, or the model's usual one.
        repetitions: simulations at each point.
        seed: decides all noise.
        burn_in: steps simulated and dropped before each series; by default the model's usual
            number, which for most is 0.
        scales: "log" or "linear" by name, other than the model's.
        shape: what the target is: "series", "path", "sample" or "numbers". Left unset, it is the
            model's `SHAPE`, or is inferred from a few simulations.
        targets: published numbers by name, each a value or (value, standard error).
        outputs: those to fit; by default all that the data has, or that vary.
        by: the column that tells the units of a panel apart.
        errors: the column of standard errors for each column of a path, or one for all.
        time_step: the time that one step of the model stands for, in the data's own units; for
            dates, days or text such as "6h".

    The attributes hold what was decided, and `summary` says it in words. There `fixed` holds every
    parameter's value, and `bounds` is an array (d, 2) for the d free parameters. A point is (d,),
    in the order of `free`, and holds a choice as its index.

    Warns:
        FitscapeWarning: of whatever may make the answer wrong, such as a model that ignores its
            seed.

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
    fixed: Mapping[str, Value]  # every parameter's value
    data: Dataset | None
    objective: Objective
    noise: str
    length: int
    repetitions: int
    seed: int
    burn_in: int
    ranges: Mapping[str, tuple[float, float]]  # every parameter's bounds
    scales: Mapping[str, str]  # every parameter's scale
    shape: str
    outputs: tuple[str, ...]
    time_step: float | str | None
    space: Space  # the free parameters, and their map to the unit cube
    experiment: Experiment  # the simulations and the target
    account: Account
    _asked: dict[str, Any]  # the arguments as they were given, with the data read
    _is_part = False

    def __init__(
        self,
        model: Any,
        free: str | Sequence[str] = "all",
        *,
        fixed: Mapping[str, Value] | None = None,
        bounds: Mapping[str, Sequence[float]] | None = None,
        data: Any = None,
        objective: str | Objective | None = None,
        noise: str | None = None,
        length: int | None = None,
        repetitions: int = DEFAULT_REPETITIONS,
        seed: int = 0,
        burn_in: int | None = None,
        scales: Mapping[str, str] | None = None,
        shape: str | None = None,
        targets: Mapping[str, float | tuple[float, float | None]] | None = None,
        outputs: str | Sequence[str] | None = None,
        by: str | None = None,
        errors: str | Sequence[str] | None = None,
        time_step: float | str | None = None,
    ) -> None:
        given = locals()
        self._settle({name: given[name] for name in ("model", *_UNSET)})
        for words in warnings_of(self):
            warnings.warn(words, FitscapeWarning, stacklevel=2)

    @classmethod
    def quietly(cls, model: Any, **arguments: Any) -> "Problem":
        """Make a problem and warn of nothing, for a caller that shows `summary` itself."""
        if unknown := arguments.keys() - _UNSET.keys():
            raise TypeError(f"Problem takes no argument {unknown.pop()!r}.")
        problem = cls.__new__(cls)
        problem._settle(_UNSET | arguments | {"model": model})
        return problem

    def _settle(self, asked: dict[str, Any]) -> None:
        model = asked["model"] = get_model(asked["model"])
        row = model.point(asked["fixed"])
        for name, form in (("fixed", "value"), ("bounds", "(low, high)"), ("scales", "scale")):
            if not isinstance(asked[name], Mapping | None):
                raise InputError(f"Give {name} as a dict of name: {form}.")
            asked[name] = dict(asked[name] or {})
        parameters = rescaled(model, asked["bounds"], asked["scales"])
        free = checked_free(model, asked["free"])
        reading = [asked.pop(name) for name in ("data", "targets", "by", "errors")]
        asked |= {"data": target_of(model, *reading), "seed": checked_seed(asked["seed"])}
        with suppress(TypeError, ValueError):  # so that 3, 3.0 and a link's "3" are one problem
            asked["time_step"] = float(asked["time_step"])
        settled = Settling(model, tuple(row.tolist()), asked)
        ranges = {name: (float(each.low), float(each.high)) for name, each in parameters.items()}
        kept = (
            "data",
            "objective",
            "noise",
            "length",
            "repetitions",
            "burn_in",
            "shape",
            "outputs",
        )
        vars(self).update(
            {name: getattr(settled, name) for name in (*kept, "experiment", "account")},
            model=model,
            free=free,
            fixed=MappingProxyType(model.named(row)),
            ranges=MappingProxyType(ranges),
            scales=MappingProxyType({name: each.scale for name, each in parameters.items()}),
            space=Space(tuple(parameters[name] for name in free)),
            seed=asked["seed"],
            time_step=asked["time_step"],
            _asked=asked,
        )
        if isinstance(self.objective, MSM) and self.objective.weights == "two-step":
            self._set_first_step()
        if not model.unavailable:
            if self.data is not None:
                self.experiment.refuse_constant()
            self.objective.check(self.experiment)

    def _set_first_step(self, row: Sequence[float] = ()) -> None:
        rough = self.objective.with_settings({"weights": "diagonal"})
        first = FirstStep(self.replace(objective=rough, shape=self.shape), tuple(row))
        vars(self)["experiment"] = replace(self.experiment, first_step=first)

    def summary(self) -> ProblemSummary:
        """Say what is matched to what, as which shape, by which statistics, and what is left out.

        Returns:
            A `ProblemSummary`, which prints as text. It has `lines` by heading, and `warnings`.

        Raises:
            InputError: if the target is unusable.
        """
        return summarise(self)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The free parameters, with this problem's bounds and scales."""
        return self.space.parameters

    @property
    def dimension(self) -> int:
        """The number of free parameters."""
        return len(self.free)

    @property
    def bounds(self) -> Floats:
        """(d, 2) the low and high of each free parameter."""
        return self.space.bounds.copy()

    @property
    def held(self) -> Floats:
        """(d,) where each free parameter is held when a slice does not vary it."""
        return self._row[self._columns]

    @property
    def truth(self) -> Floats | None:
        """(d,) the values that made a synthetic target; None with real data."""
        return None if self.data is not None else self.experiment.reference_point[self._columns]

    @property
    def targets(self) -> dict[str, tuple[float, float | None]] | None:
        """Each published number and its standard error, if the target is those."""
        if self.data is None or self.shape != "numbers":
            return None
        values, errors = self.data.values[0].tolist(), self.data.errors
        stated = [None] * len(values) if errors is None else errors[0].tolist()
        pairs = zip(values, (e if e and e > 0 else None for e in stated), strict=True)
        return dict(zip(self.data.columns, pairs, strict=True))

    def feasible(self, points: ArrayLike) -> Flags:
        """(n,) whether the model's constraint allows each of some points (n, d)."""
        return self.model.feasible(self.complete(points))

    def prepare(self) -> Scorer:
        """Study the target now rather than at the first evaluation. Raises if it is unusable."""
        return scorer_for(self.objective, self.experiment)

    def evaluate(self, points: ArrayLike) -> Evaluation:
        """Simulate at some points, and score each against the target.

        Args:
            points: (n, d) in natural units, which may lie outside the bounds. A flat list is one
                point, or n points if d is 1. A whole number or a choice's index is rounded.

        Returns:
            An `Evaluation` with `values` (n,). A simulation that fails gives NaN, not an error,
            and so does a point that the model rules out, which is not simulated.

        Raises:
            InputError: if the points are not finite or of that shape, or the target is unusable.
        """
        rows = self.complete(points)
        if not self.model.constrained:
            return self._score(rows)
        feasible = self.model.feasible(rows)
        return self._score(rows[feasible]).among_ruled_out(feasible)

    def _score(self, rows: Floats) -> Evaluation:
        scorer, cluster = self.prepare(), workers.cluster()
        built_in = self.model is MODELS.get(self.model.name) and self.objective.travels
        if cluster is None or not len(rows) or not built_in or self._is_part:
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
        rows, seeds = self.complete(point), self.experiment.seeds
        if not self.model.feasible(rows).all():
            size = len(rows), len(seeds), self.length, len(self.model.outputs)
            return Simulation(np.full(size, np.nan), dict.fromkeys(range(len(rows)), RULED_OUT))
        return self.model.simulate(rows, seeds, self.length, self.burn_in)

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
        return cast(MomentScorer, scorer_for(self._msm, self.experiment))

    @cached_property
    def _msm(self) -> MSM:
        if isinstance(self.objective, MSM):
            return self.objective
        trials = Trials(self.model, tuple(self._row.tolist()), self.length, self.burn_in)
        return with_moments(MSM(), self.experiment, trials)

    def trend_warning(self) -> str:
        """A sentence if the data trends like a level and the model does not; otherwise empty."""
        filtered = self.objective.settings.get("filter", "none") != "none"
        if self.data is None or self.shape in ("sample", "numbers") or filtered:
            return ""
        return trend_warning(self.data, self.model, self._row, self.experiment.outputs)

    def to_unit(self, points: ArrayLike) -> Floats:
        """Map natural units to the unit cube, as `Space` does."""
        return self.space.to_unit(points)

    def from_unit(self, points: ArrayLike) -> Floats:
        """Map the unit cube to values that the parameters can take, never past a bound."""
        return self.space.from_unit(points)

    def named(self, point: Floats) -> dict[str, Value]:
        """Return a point (d,) by name, with an int for a whole number and the choice itself."""
        return self.space.named(point)

    @property
    def caveat(self) -> str:
        """Why a good fit may not mean the right parameters, as far as it bears on those free."""
        held = {name: value for name, value in self.fixed.items() if name not in self.free}
        return self.model.caveat_for(held, self.outputs)

    def loss(self, point: ArrayLike) -> float | None:
        """The distance to the truth on the unit cube; None with real data."""
        if self.truth is None:
            return None
        return float(np.linalg.norm(self.space.distance(self._rows(point), self.truth)))

    @property
    def middle_loss(self) -> float | None:
        """The loss of guessing the middle of the box."""
        return self.loss(self.space.middle)

    def replace(self, **changes: Any) -> "Problem":
        """Return a copy with some arguments changed.

        Args:
            changes: as the constructor takes them. `fixed`, `bounds` and `scales` are merged with
                this problem's. What was inferred, such as the shape and the moments, is kept
                unless the model, the target or the objective changes.

        Raises:
            InputError: as the constructor does.
        """
        arguments = dict(self._asked)
        for name in ("fixed", "bounds", "scales"):
            arguments[name] = arguments[name] | dict(changes.pop(name, None) or {})
        if changes.keys() & {"data", "targets"}:
            arguments |= dict.fromkeys(("data", "noise", "length", "outputs"))
        if (
            changes.get("objective")
            and arguments["shape"] not in get_objective(changes["objective"]).shapes
        ):
            arguments["shape"] = None
        if changes.keys() & _OF_THE_TARGET:
            return Problem.quietly(**(arguments | changes))
        inferred = {name: getattr(self, name) for name in ("shape", "outputs", "objective", "data")}
        copy = Problem.quietly(**(arguments | inferred | changes))
        vars(copy).update(account=self.account, _asked=arguments | changes)
        return copy

    def part(
        self,
        free: Sequence[str],
        through: Floats,
        bounds: Mapping[str, Sequence[float]] | None = None,
    ) -> "Problem":
        """The same fitness over some free parameters, with the rest held at a point (d,).

        Unlike `replace`, it moves neither a simulated target nor two-step weights. It is for
        evaluating in this process, and cannot be saved.
        """
        part = self.replace(free=free, bounds=bounds)
        row = self.complete(through)[0]
        fixed = MappingProxyType(self.model.named(row))
        vars(part).update(experiment=self.experiment, _row=row, fixed=fixed)
        vars(part).update(_key=(self._key, part._key), _is_part=True)
        return part

    def to_json(self) -> str:
        """Write everything that decides a fitness, the data included."""
        return write_json(self)

    @classmethod
    def from_json(
        cls, text: str, model: Model | None = None, objective: Objective | None = None
    ) -> "Problem":
        """Read what `to_json` wrote. A model or an objective that is not built in must be given."""
        try:
            arguments, first_step = read_json(text, model, objective)
            problem = cls.quietly(**arguments)
            if first_step is not None:
                problem._set_first_step(completed(first_step, problem._row))
            return problem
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
        arguments = json.dumps(plain_arguments(self))
        return self.model, self.data, type(self.objective), arguments

    @cached_property
    def _row(self) -> Floats:
        """Every parameter's fixed value, as a number."""
        return self.model.point(self.fixed)

    @cached_property
    def _columns(self) -> list[int]:
        return [self.model.names.index(name) for name in self.free]

    def complete(self, points: ArrayLike) -> Floats:
        """Add the fixed parameters to rows of free ones, rounding whole numbers and choices."""
        rows = self.space.rounded(self._rows(points))
        complete = np.tile(self._row, (len(rows), 1))
        complete[:, self._columns] = rows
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
