"""What is measured in each run: statistics of any output, whether or not it was fitted."""

import re
from collections.abc import Sequence

import numpy as np

from abm_core import InputError, Model
from abm_core.arrays import Floats
from abm_core.errors import quoted
from abm_core.statistics import Statistics, is_own
from calibration.economy.facts import log_level
from calibration.objectives.evaluation import RULED_OUT
from calibration.objectives.experiment import Measured
from calibration.objectives.msm import MSM
from calibration.problem import Problem
from calibration.settings import names_in

MOST_OUTCOMES = 12
_USUALLY_SHOWN = 6
_LARGEST = 1e100  # whose square is still a number
_STORED_VALUES = 2_000_000
_BY_SHAPE = {
    "series": ("mean", "sd", "acf_1"),
    "numbers": ("mean", "sd", "last"),
    "path": ("peak", "last", "mean"),
    "sample": ("mean", "sd", "quantile_90"),
}


class Outcomes:
    """Some statistics, named as moments are: `mean`, `unemployment:mean` or `own:key`.

    Attributes:
        asked: the names as they were chosen. One may stand for a statistic of every output.
        names, labels: of each, the built-in ones first.
    """

    def __init__(self, problem: Problem, chosen: str | Sequence[str] | None = None) -> None:
        self._problem, model = problem, problem.model
        asked = usual_outcomes(problem) if chosen is None else names_in("the outcomes", chosen)
        self.asked = list(asked)
        columns, plain = _columns(model), [name for name in asked if not is_own(name)]
        self._plain = Statistics.bind(plain, columns) if plain else None
        self._own = None
        if own := [name for name in asked if is_own(name)]:
            # A user's function is given the fitted outputs, filtered, as it is in the fit.
            objective = problem.objective if isinstance(problem.objective, MSM) else MSM()
            unrolled = objective.with_settings({"rolling": False})
            self._own = unrolled.statistics(problem.experiment, own)
        parts = [each for each in (self._plain, self._own) if each is not None]
        self.names = [name for each in parts for name in each.names]
        self.labels = [
            _label(model, *pair) for e in parts for pair in zip(e.names, e.labels, strict=True)
        ]
        if not 0 < len(self.names) <= MOST_OUTCOMES:
            raise InputError(
                f"Choose from 1 to {MOST_OUTCOMES} outcomes, not {len(self.names)}: name each as "
                f"output:statistic, such as {quoted(f'{columns[0]}:mean')}."
            )
        self._adds_growth = len(columns) > len(model.outputs) and any(
            columns[-1] in name.split(":") for name in self.names
        )

    @property
    def phrases(self) -> list[str]:
        """The labels as they read in a sentence, where "x: mean" is "the mean of x"."""
        columns = _columns(self._problem.model)
        return [_phrase(label, columns) for label in self.labels]

    def measure(self, rows: Floats, seeds: Sequence[int]) -> Measured:
        """(rows, seeds, outcomes) at rows of every parameter. A failure is NaN, with a reason."""
        problem, model = self._problem, self._problem.model
        values = np.full((len(rows), len(seeds), len(self.names)), np.nan)
        feasible = model.feasible(rows)
        failures = dict.fromkeys(np.flatnonzero(~feasible).tolist(), RULED_OUT)
        wanted = np.flatnonzero(feasible)
        size = max(1, _STORED_VALUES // (len(seeds) * problem.length * len(model.outputs)))
        for start in range(0, len(wanted), size):
            batch = wanted[start : start + size]
            values[batch], reasons = self._measure_feasible(rows[batch], seeds)
            failures |= {int(batch[row]): reason for row, reason in reasons.items()}
        for row in np.flatnonzero(~(np.abs(values) < _LARGEST).all(axis=(1, 2))).tolist():
            failures.setdefault(row, "the series overflowed")
        values[list(failures)] = np.nan
        return values, failures

    def _measure_feasible(self, rows: Floats, seeds: Sequence[int]) -> Measured:
        problem = self._problem
        simulation = problem.model.simulate(rows, seeds, problem.length, problem.burn_in)
        series = simulation.series
        series[list(simulation.failures)] = np.nan
        found = []
        if self._plain is not None:
            found.append(self._plain.measure(self._with_growth(series)))
        if self._own is not None:
            found.append(self._own.measure(series[..., list(problem.experiment.outputs)]))
        reasons = {row: reason for _, failed in found for row, reason in failed.items()}
        return np.concatenate([values for values, _ in found], -1), reasons | {
            **simulation.failures
        }

    def _with_growth(self, series: Floats) -> Floats:
        """Add an economy's growth, if it is no output. The first period then has none, and goes."""
        model = self._problem.model
        if model.accounts is None or len(_columns(model)) == len(model.outputs):
            return series
        gdp = series[..., [_columns(model).index(model.accounts.gdp)]]
        if not self._adds_growth:
            return np.concatenate([series, np.zeros_like(gdp)], axis=-1)
        growth = np.diff(log_level(gdp[..., 0]))[..., None]
        return np.concatenate([series[..., 1:, :], growth], axis=-1)


def usual_outcomes(problem: Problem) -> list[str]:
    """The model's own choice; an economy's main figures; or a few that suit the target's shape."""
    model = problem.model
    if model.usual_outcomes:
        return [_in_full(model, name) for name in model.usual_outcomes]
    if model.accounts is not None:
        return list(_of_an_economy(model))
    if model.target_shape == "numbers":
        return [f"{name}:last" for name in problem.outputs][:_USUALLY_SHOWN]
    own = _own_names(problem)
    if problem.shape == "numbers" and not own:
        fitted = problem.moment_scorer().statistics.names
        return [_in_full(model, name, problem.outputs) for name in fitted][:_USUALLY_SHOWN]
    kinds = _BY_SHAPE[problem.shape][: max(1, _USUALLY_SHOWN // len(problem.outputs))]
    plain = [f"{output}:{kind}" for output in problem.outputs for kind in kinds]
    return [*own, *plain][:_USUALLY_SHOWN]


def offered_outcomes(problem: Problem) -> list[str]:
    """Those that a page lists. Any other name can be typed."""
    model = problem.model
    kinds = ("last",) if model.target_shape == "numbers" else _BY_SHAPE[problem.shape]
    every = [f"{column}:{kind}" for column in _columns(model) for kind in kinds]
    return list(dict.fromkeys([*usual_outcomes(problem), *_own_names(problem), *every]))


def _own_names(problem: Problem) -> list[str]:
    if not isinstance(problem.objective, MSM):
        return []
    return [name for name in problem.moment_scorer().statistics.names if is_own(name)]


def _in_full(model: Model, name: str, outputs: Sequence[str] = ()) -> str:
    """A bare statistic is of the fitted output, and not of every one."""
    return name if ":" in name or is_own(name) else f"{(outputs or model.fitted)[0]}:{name}"


def _columns(model: Model) -> list[str]:
    names = [output.name for output in model.outputs]
    growth = [f"{model.accounts.gdp}_growth"] if model.accounts is not None else []
    return list(dict.fromkeys([*names, *growth]))


def _of_an_economy(model: Model) -> dict[str, str]:
    """Labels by name."""
    if (accounts := model.accounts) is None:
        return {}
    return {
        f"{accounts.unemployment}:mean": "unemployment rate",
        f"{accounts.gdp}_growth:mean": "mean growth of GDP",
        f"{accounts.gdp}_growth:sd": "volatility of growth",
    }


def _phrase(label: str, columns: Sequence[str]) -> str:
    for output in columns:
        if label.startswith(f"{output}: "):
            statistic = label.removeprefix(f"{output}: ")
            if lagged := re.fullmatch(r"acf x, lag (\d+)", statistic):
                statistic = f"lag-{lagged[1]} autocorrelation"
            return f"the {statistic} of {output}"
    return label


def _label(model: Model, name: str, label: str) -> str:
    """The field's own words where the model has some, and otherwise the statistic's label."""
    if is_own(name):
        return label
    full = _in_full(model, name)
    declared = {_in_full(model, each): words for each, words in model.usual_outcomes.items()}
    if words := (_of_an_economy(model) | declared).get(full):
        return words
    output, _, kind = full.rpartition(":")
    if model.target_shape == "numbers" and kind == "last":
        return output
    return label if ":" in name else f"{output}: {label}"
