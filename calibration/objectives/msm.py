"""The method of simulated moments: g' W g, with g simulated less target moments.

W is the same at every point. Unless the noise is shared, moments are averaged over repetitions
before the distance is taken, since averaging distances would reward a model for having little
variance. `rolling` follows equations 22 and 23 of Ahmed-Chowdhury (2021).
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.errors import quoted
from abm_core.limits import MAX_LENGTH
from abm_core.moments import DEFAULT_MOMENTS
from abm_core.own_moments import MODELS_OWN, OwnMoments
from abm_core.published import MOMENT_SETS
from abm_core.shapes import SHAPES
from abm_core.statistics import (
    BAND_PASSES,
    CATALOGUE,
    FILTERS,
    PAIR_CATALOGUE,
    Filter,
    Statistics,
    check_name,
    is_own,
    token_of,
)
from abm_core.user_models import moment_functions
from calibration.objectives.base import Objective
from calibration.objectives.experiment import Experiment
from calibration.objectives.moment_scorer import MomentScorer
from calibration.objectives.weights import PUBLISHED_WEIGHTS, WEIGHTS, matrix_in, read_weights
from calibration.settings import names_in, setting


class Unchosen(tuple[str, ...]):
    """Chen and Lux's seven moments, until a problem puts those that suit it in their place."""


def _read_moments(given: Any) -> tuple[str, ...]:
    """A function or a file becomes the name under which this process knows it."""
    if isinstance(given, Unchosen):
        return given
    if callable(given) or isinstance(given, os.PathLike):
        given = [given]
    if isinstance(given, Sequence) and not isinstance(given, str):
        given = [
            moment_functions.register(each)
            if callable(each) or isinstance(each, os.PathLike)
            else each
            for each in given
        ]
    if not (names := names_in("the moments", given)):
        raise InputError("No moment is chosen: choose at least one.")
    names = tuple(each for name in names for each in MOMENT_SETS.get(name, [name]))
    if len(set(names)) < len(names):
        raise InputError("A moment is listed twice: list each once.")
    for name in names:
        check_name(name)
    return names


@dataclass(frozen=True, kw_only=True)
class MSM(Objective):
    """The `msm` objective, the method of simulated moments, and its settings.

    Args:
        moments: the statistics to match: names such as "mean", "prey:acf_5" or "correlation",
            functions of a DataFrame that return a number or a dict, or the `Path` of a file that
            defines `moments(series)`. By default, those that suit the problem.
        weights: "diagonal" measures each gap in the target's standard errors, and "identity"
            leaves it as it is. "bootstrap" and "newey-west" invert the target's whole covariance.
            "two-step" inverts the model's, at a first estimate that it finds under diagonal
            weights. "franke-westerhoff" is their matrix, for their nine moments. Or a matrix
            (m, m), in the order of the moments.
        aggregate: "mean" or "median", of the repetitions' distances under shared noise.
        rolling: average each moment over windows of six values.
        filter: "none", "hp", "band-pass", "log-band-pass", "difference" or "growth", for data and
            simulation alike.
        smoothing: of "hp".
        shortest_cycle, longest_cycle: the steps between which "band-pass" keeps cycles.
        block: the bootstrap's block length; 0 for twice the root of the target's length.

    Raises:
        InputError: if a moment or a choice is unknown.

    Example:
        >>> from fitscape import MSM, Problem
        >>> objective = MSM(moments=("variance", "acf_1"), weights="identity")
        >>> len(Problem("ar1", objective=objective, length=200).moments([0.5]))
        2
    """

    name = "msm"
    title = "Simulated moments (MSM)"
    credit = "McFadden (1989), and Duffie and Singleton (1993)."
    summary = "The weighted squared gap between the model's moments and the target's."
    has_residuals = True

    moments: tuple[str, ...] = setting(
        Unchosen(DEFAULT_MOMENTS),
        "Moments",
        "The statistics to match. For another lag, type a name such as acf_abs_20; for a "
        "published set, chen-lux or franke-westerhoff.",
        choices=CATALOGUE | PAIR_CATALOGUE,
        reader=_read_moments,
    )
    weights: str = setting(
        "diagonal",
        "Weights",
        "How much each moment counts. The default measures each gap in the target's own "
        "standard errors; the full forms also allow for moments that move together. "
        "Two-step is usually the most precise, and first makes a rough fit of its own.",
        choices=WEIGHTS,
        reader=read_weights,
    )
    aggregate: str = setting(
        "mean",
        "Across repetitions",
        "With shared noise each repetition has its own distance. Otherwise the moments are "
        "averaged first, and this has no effect.",
        choices={"mean": "Mean", "median": "Median"},
    )
    rolling: bool = setting(
        False, "Rolling windows", "Average each moment over windows of six values, as the thesis."
    )
    filter: str = setting(
        "none", "Filter", "It is applied to the data and to each simulation alike.", choices=FILTERS
    )
    smoothing: float = setting(
        1600.0, "HP smoothing", "1,600 for quarters, and 129,600 for months.", limits=(1e-6, 1e15)
    )
    shortest_cycle: int = setting(6, "Shortest cycle", "Steps, for band-pass.", limits=(2, 1000))
    longest_cycle: int = setting(32, "Longest cycle", "Steps, for band-pass.", limits=(3, 1000))
    block: int = setting(
        0,
        "Bootstrap block",
        "Steps resampled together. With 0 it is twice the root of the target's length.",
        limits=(0, MAX_LENGTH),
    )

    @property
    def shapes(self) -> tuple[str, ...]:
        return tuple(SHAPES)

    @property
    def travels(self) -> bool:
        return self.built_in and not self.functions

    @property
    def functions(self) -> list[str]:
        """The names of the user's own functions among its moments, other than the model's."""
        tokens = dict.fromkeys(token_of(name) for name in self.moments if is_own(name))
        return [token for token in tokens if token != MODELS_OWN]

    @property
    def matrix(self) -> Floats | None:
        """The weights, if they were given as a matrix."""
        return matrix_in(self.weights)

    @staticmethod
    def idle_settings(values: Mapping[str, Any], shape: str | None) -> set[str]:
        """The settings that have no bearing on a shape, or beside the other settings."""
        in_time = shape in (None, "series")
        bearing = {
            "rolling": in_time,
            "filter": shape != "sample",
            "smoothing": values["filter"] == "hp",
            "shortest_cycle": values["filter"] in BAND_PASSES,
            "longest_cycle": values["filter"] in BAND_PASSES,
            "block": in_time and values["weights"] in ("diagonal", "bootstrap"),
        }
        return {name for name, bears in bearing.items() if not bears}

    def statistics(self, experiment: Experiment, names: Sequence[str] | None = None) -> Statistics:
        """Its moments, or some others, of an experiment's outputs and under its filter."""
        model = experiment.model

        def own(token: str) -> OwnMoments:
            if token != MODELS_OWN:
                return moment_functions.lookup(token)
            if model.own_moments is None:
                raise InputError(f"The model {quoted(model.name)} defines no moments(series).")
            return model.own_moments

        def example() -> Floats:
            if experiment.shape == "numbers":
                return experiment.imitate(experiment.reference_point, experiment.seeds[0])
            return max(experiment.units, key=lambda unit: unit.shape[1])[0]

        return Statistics.bind(
            self.moments if names is None else names,
            experiment.output_names,
            rolling=self.rolling,
            filter=Filter(self.filter, self.smoothing, self.shortest_cycle, self.longest_cycle),
            own=own,
            example=example,
        )

    def total(self, residuals: Floats) -> Floats:
        if self.aggregate == "median":
            return np.median(np.square(residuals).sum(axis=-1), axis=-1)
        return super().total(residuals)

    def check(self, experiment: Experiment) -> None:
        if self.weights == PUBLISHED_WEIGHTS and self.moments != MOMENT_SETS[PUBLISHED_WEIGHTS]:
            raise InputError(
                "Franke and Westerhoff's weights are for their nine moments alone: choose other "
                "weights, or the moments franke-westerhoff."
            )
        # A user's own function is not called yet, as that may need a simulation.
        built_in = [name for name in self.moments if not is_own(name)]
        statistics = self.statistics(experiment, built_in or ["mean"])
        if experiment.data is not None and experiment.shape != "numbers":
            statistics.check_length(max(experiment.sizes), "A target")
        statistics.check_length(experiment.length)
        if experiment.shape == "sample":
            self._refuse_order(statistics)

    def prepare(self, experiment: Experiment) -> MomentScorer:
        return MomentScorer(self, experiment)

    def _refuse_order(self, statistics: Statistics) -> None:
        ordered = [statistics.labels[place] for place in np.flatnonzero(statistics.ordered)]
        if self.filter != "none":
            ordered.append(f"the filter {self.filter}")
        if self.weights == "newey-west" or self.block or self.rolling:
            ordered.append("Newey-West, a block or a rolling window")
        if ordered:
            raise InputError(
                f"A sample has no order, and {ordered[0]} needs one: drop it, or make the shape "
                "a series."
            )
