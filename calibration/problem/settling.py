"""Deciding what a user left open about a target: its outputs, shape, length and objective."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from abm_core import MODELS, InputError, Model
from abm_core.datasets import Dataset
from abm_core.errors import known_name, quoted
from abm_core.limits import checked_sizes
from abm_core.moments import DEFAULT_MOMENTS
from abm_core.own_moments import MODELS_OWN
from abm_core.paths import is_deterministic
from abm_core.shapes import SHAPES
from abm_core.statistics import CYCLES
from calibration.objectives import Objective, get_objective
from calibration.objectives.default_moments import default_moments
from calibration.objectives.experiment import Experiment, is_constant
from calibration.objectives.msm import MSM, Unchosen
from calibration.objectives.path import PathObjective
from calibration.objectives.random_path import FEWEST_REPETITIONS
from calibration.problem.matching import chosen_outputs, match
from calibration.problem.numbers import moments_for_numbers
from calibration.problem.shapes import Inferred, Trials, infer_shape
from calibration.settings import names_in

NOISES = ("shared", "independent")
_MOST_SPAN = 20  # steps for each row, in a trial made before the times are known to matter
_FEW_GAPS = 0.05


@dataclass(frozen=True)
class Account:
    """How a problem's open choices were decided, as words for its summary."""

    shape_reason: str = ""
    remarks: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()


class Settling:
    """Works through the open choices in order. Its attributes are then the problem's.

    It simulates only if a choice cannot be made otherwise, and never a built-in model.
    """

    def __init__(self, model: Model, point: tuple[float, ...], asked: dict[str, Any]) -> None:
        self._model, self._point, self._asked = model, point, asked
        self._remarks: list[str] = []
        self._cautions: list[str] = []
        self.data: Dataset | None = asked["data"]
        chosen = None if asked["objective"] is None else get_objective(asked["objective"])
        self.outputs = self._outputs()
        self.shape, reason, caution = self._shape(chosen)
        self._cautions += [caution] if caution else []
        self.objective = chosen or usual_objective(model, self.shape)
        self._refuse_unsuited()
        self.data = self._shaped_data()
        self.length, self.repetitions, self.burn_in = self._sizes(self._usual_length())
        self.noise = self._noise()
        if self.objective.fits_path:
            self._suit_a_path()
        if isinstance(self.objective, MSM):
            self.objective = with_moments(self.objective, self.experiment, self._trials())
        self.account = Account(reason, tuple(self._remarks), tuple(self._cautions))

    @property
    def experiment(self) -> Experiment:
        """The simulations and the target, as they are settled so far."""
        return Experiment(
            self._model,
            self.data or self._point,
            tuple(self._places()),
            self.noise == "shared",
            self.length,
            self.repetitions,
            self.burn_in,
            self._asked["seed"],
            self.shape,
            self._asked["time_step"],
            self._point if self.data and self.shape in ("path", "numbers") else (),
        )

    @property
    def _is_numbers(self) -> bool:
        """Whether the target is, or can only be, a few numbers."""
        if "numbers" in (self._asked["shape"], self._model.target_shape):
            return True
        return self.data is not None and len(self.data.values) == 1

    def _outputs(self) -> tuple[str, ...]:
        model, asked = self._model, self._asked["outputs"]
        if asked is not None:
            asked = chosen_outputs(model, names_in("the outputs", asked))
        if self.data is None:
            return asked or (model.fitted if self._is_numbers else self._varying(model.fitted))
        self._remarks += self.data.remarks
        self._cautions += self.data.cautions
        if self._is_numbers and not self.data.columns[0].isdecimal():
            return asked or model.fitted  # the numbers name statistics, which need not be outputs
        if model.unavailable and asked is not None:
            return asked  # a saved run keeps the pairing that it was made with
        outputs, self.data, remarks, cautions = match(model, self.data, asked)
        self._remarks += remarks
        self._cautions += cautions
        if self._is_numbers:
            self.data = replace(self.data, columns=outputs)
        return outputs

    def _varying(self, outputs: tuple[str, ...]) -> tuple[str, ...]:
        """Leave out what never changes in a simulated target, such as a count of the agents."""
        if (
            len(outputs) < 2
            or not _may_try(self._model)
            or not len(first := self._trials().runs(1))
        ):
            return outputs
        # One run may be constant by chance, as when an outbreak never starts.
        runs = self._trials().runs(4) if is_constant(first).any() else first
        names = (output.name for output in self._model.outputs)
        constant = dict(zip(names, map(np.all, is_constant(runs).T), strict=True))
        varying = tuple(name for name in outputs if not constant[name])
        if varying and len(varying) < len(outputs):
            listed = ", ".join(quoted(name) for name in outputs if constant[name])
            self._remarks.append(f"Not fitted, as constant in the target: {listed}.")
        return varying or outputs

    def _shape(self, objective: Objective | None) -> Inferred:
        model, asked = self._model, self._asked["shape"]
        if asked is not None:
            if known_name("shape", asked, SHAPES) != "numbers" and self._is_numbers:
                raise InputError(
                    f"This target is a few numbers, not {SHAPES[asked]}: unset the shape."
                )
            return Inferred(asked, "")
        if self._is_numbers:
            return Inferred("numbers", "")
        if objective is not None and objective.fits_path:
            return Inferred("path", f"as {objective.name} fits one")
        if model.target_shape:
            return Inferred(model.target_shape, "as the model declares")
        if self.data is not None and self.data.stated_errors is not None:
            return Inferred("path", "as each value has an error")
        if objective is None and get_objective(model.usual_objective).fits_path:
            return Inferred("path", "as the model declares")
        if not _may_try(model):
            return Inferred("series", "")
        inferred = infer_shape(self.data, self._trials(), self._places())
        if objective is not None and inferred.shape == "path":
            caution = (
                "The target looks like a path, since it and the model both change in a set way "
                f"over time, and {objective.name} does not see when things happen: use sse, or "
                "set the shape."
            )
            return Inferred("series", f"as {objective.name} was chosen", caution)
        return inferred

    def _refuse_unsuited(self) -> None:
        if self.shape not in self.objective.shapes:
            usual = "sse" if self.shape == "path" else "msm"
            raise InputError(
                f"{self.objective.name} cannot fit {SHAPES[self.shape]}: use {usual}, or set "
                "another shape."
            )
        if reason := self.objective.unsuitable(self._model):
            raise InputError(reason)

    @property
    def _keeps_times(self) -> bool:
        return self.shape == "path" or self._asked["time_step"] is not None

    def _shaped_data(self) -> Dataset | None:
        """Keep of the data what its shape can use, and refuse what it would have to ignore."""
        data = self.data
        if self._asked["time_step"] is not None and (
            data is None or self.shape not in ("path", "series")
        ):
            raise InputError("A time step needs data that is a path or a series: unset it.")
        if data is None:
            if self.shape == "numbers" and self._model.target_shape != "numbers":
                raise InputError("Give the numbers to match, as in targets={'mean': 2.5}.")
            return None
        if self.shape == "numbers" and len(data.values) > 1:
            raise InputError(
                f"A target of numbers is one row, and this data has {len(data.values):,}: give "
                "each figure once, with its standard error, as targets."
            )
        if self.shape in ("series", "sample") and data.stated_errors is not None:
            raise InputError("Only a path or numbers can use stated errors: set the shape to path.")
        if data.gaps and self.shape == "series" and not self._keeps_times:
            raise InputError(
                f"The data has a missing value in {data.gaps:,} row(s): drop or fill them first, "
                "or set the shape to path, which keeps its times."
            )
        if data.gaps:
            self._remarks.append(f"Left out {data.gaps:,} row(s) with a missing value.")
        if self.shape == "series" and not self._keeps_times and _is_uneven(data):
            self._cautions.append(
                "The data's times are not one step apart, and a series is matched row by row: "
                "give time_step, the time that one step of the model stands for."
            )
        if self._keeps_times and data.clock and len(set(data.clock.origins)) > 1:
            self._cautions.append(
                "The units begin at different times, and each one's first row is taken as step 0. "
                "If they share a clock, give each a first row at its start, left blank."
            )
        return replace(
            data, clock=data.clock if self._keeps_times else None, gaps=0, remarks=(), cautions=()
        )

    def _usual_length(self) -> int:
        if self.data is None:
            return self._model.usual_length
        if self.shape == "numbers":
            return self.data.length_behind or self._model.usual_length
        if self._keeps_times:
            return int(self.data.schedule(self._asked["time_step"]).steps.max()) + 1
        return max(self.data.sizes)

    def _sizes(self, usual_length: int) -> tuple[int, int, int]:
        length = usual_length if self._asked["length"] is None else self._asked["length"]
        burn_in = self._asked["burn_in"]
        sizes = (
            self._asked["repetitions"],
            self._model.usual_burn_in if burn_in is None else burn_in,
        )
        return checked_sizes(self._model.fixed_length or length, *sizes)

    def _noise(self) -> str:
        if (noise := self._asked["noise"]) is None:
            return "shared" if self.data is None else "independent"
        if known_name("noise", noise, NOISES) == "shared" and self.data is not None:
            raise InputError(
                "Real data cannot share its noise with the model: leave the noise unset."
            )
        return str(noise)

    def _suit_a_path(self) -> None:
        """A path has errors of its own. Runs without noise are alike, and a spread needs a few."""
        can_share = isinstance(self.objective, PathObjective) and self.objective.can_share_noise
        if not can_share or self._asked["noise"] != "shared" or is_deterministic(self._model):
            self.noise = "independent"
        if is_deterministic(self._model) is False:
            self.repetitions = max(self.repetitions, FEWEST_REPETITIONS)
        elif not self._model.unavailable:
            self.repetitions = 1

    def _places(self) -> list[int]:
        names = [output.name for output in self._model.outputs]
        return [names.index(name) for name in self.outputs]

    def _trials(self) -> Trials:
        data = self._asked["data"]
        length = self._model.usual_length
        if data is not None and not self._is_numbers:
            length = max(data.sizes)
            try:
                span = int(data.schedule(self._asked["time_step"]).steps.max()) + 1
                length = min(span, _MOST_SPAN * length)
            except InputError:
                pass  # such times matter only if it is a path, and are refused then
        length, _, burn_in = self._sizes(length)
        return Trials(self._model, self._point, length, burn_in)


def usual_objective(model: Model, shape: str) -> Objective:
    """The objective for a shape of target when none is chosen: for a path, the model's own."""
    if shape != "path":
        return get_objective("msm")
    own = get_objective(model.usual_objective)
    return own if own.fits_path else get_objective("sse")


def with_moments(objective: MSM, experiment: Experiment, trials: Trials) -> MSM:
    """Return the objective with the moments that suit an experiment, unless some were chosen."""
    model, data = experiment.model, experiment.data
    if experiment.shape == "numbers" and not model.unavailable:
        names = experiment.output_names if data is None else data.columns
        return replace(objective, moments=moments_for_numbers(names, objective, experiment))
    if not isinstance(objective.moments, Unchosen):
        return objective
    if model.own_moments is not None:
        return replace(objective, moments=(MODELS_OWN,))
    if experiment.shape == "series" and (objective.rolling or not _may_try(model)):
        return replace(objective, moments=DEFAULT_MOMENTS)
    example = None if data is None else max(experiment.units, key=np.size)[0]
    if data is None and _may_try(model):
        runs = trials.runs(1)[..., list(experiment.outputs)]
        example = runs[0] if len(runs) and not is_constant(runs).any() else None
    bind = partial(objective.statistics, experiment)
    moments = default_moments(experiment.shape, experiment.output_names, example, bind)
    if objective.filter in CYCLES:  # a cycle's mean is 0, whatever the parameters
        moments = tuple(name for name in moments if name.rpartition(":")[2] != "mean")
    return replace(objective, moments=moments)


def _may_try(model: Model) -> bool:
    """A built-in model says what it is, and a stand-in cannot simulate."""
    return not model.unavailable and MODELS.get(model.name) is not model


def _is_uneven(data: Dataset) -> bool:
    """Whether numbered times often skip. Dates are left alone, as markets close at weekends."""
    if data.clock is None or data.clock.dated:
        return False
    gaps = np.diff(data.clock.elapsed(data.sizes))
    whole = not (gaps % 1).any()
    return bool(whole and np.count_nonzero(gaps > 1) > _FEW_GAPS * len(gaps))
