"""Some statistics of some named outputs, measured on stored series or on a model."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from abm_core.arrays import Flags, Floats
from abm_core.errors import InputError, quoted
from abm_core.model import Model
from abm_core.own_moments import OwnMoments
from abm_core.statistics.choice import Statistic, check_rolling, listed
from abm_core.statistics.column import DefinedMoments, OutputSeries
from abm_core.statistics.filters import Filter
from abm_core.statistics.names import AppliedStatistic, check_name
from abm_core.statistics.own import Own, OwnFunction, is_own, token_of

OVERFLOWED = "the series overflowed"
_STORED_VALUES = 2_000_000  # of series, at once
_UNFILTERED = Filter()

Measured = tuple[Floats, dict[int, str]]  # values, and by row the reason that any are missing


class Statistics:
    """A flat list of m statistics, made by `bind`.

    A constant run has defined values: 0 for autocorrelations, correlations, skewness, Gini, Hill
    and the ratio of deviations, 3 for kurtosis, and the even share for a top share. A correlation
    at a lag that the series does not reach is 0.

    Attributes:
        names: for each statistic, a name that `bind` resolves to it alone.
        labels: what a table calls each.
        meanings: a few words on each.
        timed: whether each depends on when things happen. An own statistic is taken not to.
        ordered: whether each depends on the order of the rows at all.
        longest_lag: of any built-in statistic, or 0.
    """

    def __init__(
        self,
        statistics: Sequence[Statistic],
        outputs: tuple[str, ...],
        functions: Mapping[str, OwnFunction],
        rolling: bool,
        filter: Filter,
    ) -> None:
        self.outputs, self.rolling, self.filter = outputs, rolling, filter
        self.names = tuple(each.name for each in statistics)
        self.labels = [each.label for each in statistics]
        self.meanings = [each.meaning for each in statistics]
        self._functions = functions
        self._built_in = {i: s for i, s in enumerate(statistics) if isinstance(s, AppliedStatistic)}
        self._own = {i: s for i, s in enumerate(statistics) if isinstance(s, Own)}

        kinds = [each.kind for each in self._built_in.values()]
        self.longest_lag = max((kind.lag for kind in kinds), default=0)
        self.timed: Flags = np.zeros(len(statistics), dtype=bool)
        self.timed[list(self._built_in)] = [kind.timed for kind in kinds]
        self.ordered: Flags = np.array(
            [s.ordered if isinstance(s, Own) else s.kind.lag > 0 for s in statistics]
        )
        self.ordered |= self.timed | (rolling or filter.kind != "none")

        self._moments = DefinedMoments.including((n for k in kinds for n in k.needs), rolling)
        needed = self._moments.names
        self._window = max(self._moments.window, self.longest_lag + 1)
        self._fewest_rows = self._window if rolling else 1
        # Where each statistic is among `Model.measure`'s outputs and moments, if they all are.
        self._places: list[int] = []
        if filter.kind == "none" and not self._own and all(kind.streams for kind in kinds):
            self._places = [
                each.outputs[0] * len(needed) + needed.index(each.kind.name)
                for each in self._built_in.values()
            ]
        self._in_place = self._places == list(range(len(outputs) * len(needed)))

    @classmethod
    def bind(
        cls,
        chosen: Sequence[str],
        outputs: Sequence[str],
        *,
        rolling: bool = False,
        filter: Filter = _UNFILTERED,
        own: Callable[[str], OwnMoments] | None = None,
        example: Callable[[], Floats] | None = None,
    ) -> "Statistics":
        """Resolve names against a problem's outputs.

        Args:
            chosen: such as `mean`, `prey:mean`, `prey:wolves:correlation`, `own` or `own:key`.
            outputs: the names of a series' columns.
            rolling: average each moment over short windows.
            filter: what is done to a series before it is measured.
            own: gives the function behind a token.
            example: gives one series (length, outputs), on which own functions show their keys.
        """
        if not chosen:
            raise InputError("No moment is chosen: choose at least one.")
        for name in chosen:
            check_name(name)
        columns = tuple(outputs)
        functions = {}
        if tokens := dict.fromkeys(token_of(name) for name in chosen if is_own(name)):
            if own is None or example is None:
                raise InputError(f"No function is known as {quoted(next(iter(tokens)))}: drop it.")
            found = {token: own(token) for token in tokens}
            series = _example(example(), filter)
            functions = {t: OwnFunction(t, each, columns, series) for t, each in found.items()}
        statistics = listed(chosen, columns, functions)
        if rolling:
            check_rolling(statistics)
        return cls(statistics, columns, functions, rolling, filter)

    def check_length(self, length: int, what: str = "A series") -> None:
        """Refuse a series too short to measure, or to resample in blocks."""
        lagged, dropped = self.rolling or self.longest_lag > 0, self.filter.dropped
        needed = dropped + (2 * self._window if lagged else 1)
        if length < needed:
            task = f"for moments with lags up to {self.longest_lag}" if lagged else "to measure"
            loss = f", as the {self.filter.kind} filter drops {dropped}" if dropped else ""
            raise InputError(
                f"{what} of {length} values is too short {task}: it needs at least {needed}{loss}."
            )

    def filtered(self, series: Floats) -> Floats:
        """Apply the filter to (..., length, outputs)."""
        return self.filter.apply(series)

    def of(self, series: Floats) -> Floats:
        """Filter and measure: (..., length, outputs) gives (..., m).

        What cannot be measured is not finite, and `measure` says why.
        """
        return self.of_filtered(self.filtered(series))

    def of_filtered(self, series: Floats) -> Floats:
        """Measure series that have been filtered already."""
        values, _ = self._of_runs(self._runs(series))
        return values.reshape(*series.shape[:-2], len(self.names))

    def contributions(self, series: Floats) -> Floats:
        """Return each step's influence on each statistic of a filtered series, (steps, m).

        Their long-run covariance over the number of steps is the covariance of the statistics.
        """
        influences = [
            (each.kind.influence, each.outputs)
            for each in self._built_in.values()
            if each.kind.influence is not None
        ]
        for place, name in enumerate(self.names):
            if place in self._own or self._built_in[place].kind.influence is None:
                raise InputError(
                    f"Newey-West weights cannot be found for the moment {quoted(name)}: use "
                    "bootstrap weights."
                )
        steps = len(series) - (self._window - 1 if self.rolling else self.longest_lag)
        if steps <= 0:
            return np.empty((0, len(self.names)))
        column = self._columns(self._runs(series))
        with np.errstate(all="ignore"):
            parts = [influence(*map(column, outputs))[-steps:] for influence, outputs in influences]
        return np.column_stack(parts)

    def measure(self, series: Floats) -> Measured:
        """Measure (points, seeds, length, outputs), giving (points, seeds, m) and failures.

        A point that fails under any seed is NaN throughout.
        """
        runs, seeds = self._runs(series), series.shape[1]
        values, raised = self._of_runs(self.filtered(runs))
        failures: dict[int, str] = {}
        for run in np.flatnonzero(~np.isfinite(values).all(axis=1)).tolist():
            if run // seeds not in failures:
                failures[run // seeds] = self._reason(runs[run], values[run], raised.get(run))
        values = values.reshape(len(series), seeds, len(self.names))
        values[list(failures)] = np.nan
        return values, failures

    def simulate(
        self,
        model: Model,
        points: Floats,
        seeds: Sequence[int],
        length: int,
        burn_in: int,
        outputs: Sequence[int],
    ) -> Measured:
        """Simulate and `measure`. `outputs` are the model's numbers for the bound outputs."""
        rows = model.fixed_length or length
        if self._places and rows > self.longest_lag and rows >= self._fewest_rows:
            return self._streamed(model, points, seeds, length, burn_in, outputs)
        values = np.empty((len(points), len(seeds), len(self.names)))
        failures: dict[int, str] = {}
        batch = max(1, _STORED_VALUES // ((len(seeds) * rows + burn_in) * len(model.outputs)))
        for start in range(0, len(points), batch):
            simulation = model.simulate(points[start : start + batch], seeds, length, burn_in)
            series = simulation.series[..., list(outputs)]
            series[list(simulation.failures)] = np.nan  # whatever came of them is never scored
            values[start : start + batch], reasons = self.measure(series)
            reasons |= simulation.failures
            failures |= {start + row: reason for row, reason in reasons.items()}
        return values, failures

    def _streamed(
        self,
        model: Model,
        points: Floats,
        seeds: Sequence[int],
        length: int,
        burn_in: int,
        outputs: Sequence[int],
    ) -> Measured:
        measurement = model.measure(points, seeds, length, burn_in, self._moments, outputs)
        measured, failures = measurement.moments, dict(measurement.failures)
        sound = not failures and np.isfinite(measured).all()
        if not sound:
            measured = self._moments.defined(measured)
        values = measured.reshape(len(points), len(seeds), math.prod(measured.shape[2:]))
        if not self._in_place:
            values = values.take(self._places, axis=-1)
        if not sound:
            overflowed = np.flatnonzero(np.isinf(values).any(axis=(1, 2))).tolist()
            failures = dict.fromkeys(overflowed, OVERFLOWED) | failures
            values[list(failures)] = np.nan
        return values, failures

    def _runs(self, series: Floats) -> Floats:
        """Return (..., length, outputs) as (runs, length, outputs)."""
        if series.ndim < 2 or series.shape[-1] != len(self.outputs):
            raise ValueError(f"Series of shape {series.shape} are not of {self.outputs}.")
        shape = (math.prod(series.shape[:-2]), *series.shape[-2:])
        return np.asarray(series, dtype=float).reshape(shape)

    def _columns(self, runs: Floats) -> Callable[[int], OutputSeries]:
        return cache(lambda output: OutputSeries(runs[:, :, output], self._moments))

    def _of_runs(self, runs: Floats) -> Measured:
        """Measure filtered runs. The reasons are those that own functions gave."""
        values = np.full((len(runs), len(self.names)), np.nan)
        raised: dict[int, str] = {}
        if not len(runs) or runs.shape[1] < self._fewest_rows:
            return values, raised
        column = self._columns(runs)
        with np.errstate(all="ignore"):
            for place, each in self._built_in.items():
                columns = [column(output) for output in each.outputs]
                # A median or a last value would otherwise hide an overflow.
                finite = columns[0].finite & columns[-1].finite
                values[:, place] = np.where(finite, each.kind.value(*columns), np.inf)
        for token, function in self._functions.items():
            keys = {place: each.key for place, each in self._own.items() if each.token == token}
            values[:, list(keys)], reasons = function.measure(runs, list(keys.values()))
            raised = reasons | raised
        return values, raised

    def _reason(self, run: Floats, values: Floats, raised: str | None) -> str:
        """Say why some of one unfiltered run's values are not finite."""
        if len(run) < (needed := self.filter.dropped + self._fewest_rows):
            return f"the series is too short to measure: it has {len(run)} of {needed} values"
        place = int(np.isfinite(values).argmin())
        built_in = self._built_in.get(place)
        used = list(built_in.outputs if built_in else range(len(self.outputs)))
        if not np.isfinite(run[:, used]).all():
            return OVERFLOWED
        if (refused := self.filter.refuses(run[:, used])).any():
            output = quoted(self.outputs[used[refused.argmax()]])
            kind, floor = self.filter.kind, self.filter.floor
            return (
                f"the {kind} filter takes logarithms, and {output} has a value at or below {floor}"
            )
        if built_in and np.isinf(values[place]):
            return OVERFLOWED
        if built_in is None and raised:
            return raised
        name = built_in.name if built_in else self.labels[place]
        state = "infinite" if np.isinf(values[place]) else "not a number"
        why = f": {built_in.kind.undefined}" if built_in and built_in.kind.undefined else ""
        return f"the moment {quoted(name)} is {state}{why}"


def _example(series: Floats, filter: Filter) -> Floats:
    """Filter an example if that can be done. If not, the series is at fault, not the function."""
    filtered = filter.apply(series)
    return filtered if len(filtered) and np.isfinite(filtered).all() else np.asarray(series, float)
