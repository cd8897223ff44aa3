"""The simulations and the target behind a problem, whatever is free and whatever the objective."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm_core import InputError, Model
from abm_core.arrays import Floats, Integers
from abm_core.datasets import Dataset
from abm_core.errors import quoted
from abm_core.seeds import Stream, simulation_seeds
from abm_core.statistics import Statistics

_ROUNDING = 1e-10  # a range this small beside the values is rounding, not variation
_STORED_VALUES = 2_000_000

Measured = tuple[Floats, dict[int, str]]  # (points, seeds, m) statistics, and failures by row


@dataclass(frozen=True)
class Experiment:
    """Hashable, so that what is derived from the target is worked out once.

    Attributes:
        target_source: the data, or the true value of every parameter.
        outputs: the places, among the model's, of the outputs that are fitted.
        shape: a name in `SHAPES`.
        time_step: as in `Clock.schedule`.
        reference: every parameter's value, at which the model's own spread is measured if the
            target has none to go by. Empty for the model's defaults.
        fresh_set: from 1, which other set of seeds the candidates have. The target stays the same.
        first_step: for two-step weights, gives every parameter's value at a first estimate.
    """

    model: Model
    target_source: Dataset | tuple[float, ...]
    outputs: tuple[int, ...]
    shared_noise: bool
    length: int
    repetitions: int
    burn_in: int
    seed: int
    shape: str = "series"
    time_step: float | str | None = None
    reference: tuple[float, ...] = ()
    fresh_set: int = 0
    first_step: Callable[[], Floats] | None = None

    @property
    def seeds(self) -> list[int]:
        """The seeds that all candidates share, which keeps the surface smooth."""
        if self.fresh_set:
            count = self.fresh_set * self.repetitions
            return simulation_seeds(self.seed, count, Stream.FRESH)[-self.repetitions :]
        return simulation_seeds(self.seed, self.repetitions)

    @property
    def output_names(self) -> list[str]:
        """The names of the outputs that are fitted."""
        return [self.model.outputs[output].name for output in self.outputs]

    @property
    def data(self) -> Dataset | None:
        """The target, unless it is simulated."""
        return self.target_source if isinstance(self.target_source, Dataset) else None

    @property
    def reference_point(self) -> Floats:
        """(parameters,) the truth if there is one, and otherwise `reference` or the defaults."""
        if isinstance(self.target_source, tuple):
            return np.array(self.target_source)
        return np.array(self.reference) if self.reference else self.model.point()

    @cached_property
    def target(self) -> Floats:
        """Shape (series, rows, outputs): one series, or one a repetition under shared noise.

        The units of a panel lie end to end; `units` takes them apart.
        """
        if self.data is None:
            return self._simulated_target()
        if self.shape == "numbers":
            raise InputError("This needs a target of series, and this one is a few numbers.")
        if self.shape != "sample":
            return self.data.values[None]
        # Sorted, so that nothing can depend on the order in which the rows came.
        return np.vstack([unit[np.lexsort(unit.T[::-1])] for unit in self.data.units])[None]

    @property
    def sizes(self) -> tuple[int, ...]:
        """The target's rows, unit by unit."""
        return (self.length,) if self.data is None or self.shape == "numbers" else self.data.sizes

    @property
    def units(self) -> list[Floats]:
        """The target's units, each (series, rows, outputs). There is one, unless it is a panel."""
        return np.split(self.target, np.cumsum(self.sizes)[:-1], axis=1)

    @property
    def keeps_times(self) -> bool:
        """Whether rows are matched to steps by their times, rather than one after another."""
        return self.shape == "path" or self.time_step is not None

    @cached_property
    def steps(self) -> Integers:
        """(rows,) the step that each row of the target is matched to."""
        if self.data is None or not self.keeps_times:
            return np.concatenate([np.arange(size) for size in self.sizes])
        return self.data.schedule(self.time_step).steps

    def refuse_constant(self) -> None:
        """Refuse a target, or a column of one, that does not vary beyond rounding."""
        if self.shape == "numbers" or self.target.shape[1] < 2:
            return
        constant = is_constant(self.target).all(axis=0)
        if constant.all():
            raise InputError(
                "The target is constant, so it has nothing to match: use a series that varies."
            )
        for place in np.flatnonzero(constant)[:1]:
            raise InputError(
                f"The target is constant in {quoted(self.output_names[place])}, so that has "
                "nothing to match: leave it out of the outputs that are fitted."
            )

    def measure(
        self,
        statistics: Statistics,
        rows: Floats,
        seeds: Sequence[int],
        *,
        as_target: bool = False,
        on: "Experiment | None" = None,
    ) -> Measured:
        """Simulate rows that hold every parameter, and measure each as the target is measured.

        Args:
            as_target: make series just as long as the target's, so that they vary as it does.
            on: a rival's experiment, whose model and outputs are simulated instead.
        """
        on = on or self
        if len(self.sizes) == 1 and not self.keeps_times:
            length = self.sizes[0] if as_target else self.length
            return on._measure_rows(statistics, rows, seeds, np.arange(length))
        # A unit is simulated for each of the target's, as short series have biased moments.
        alike: dict[bytes, list[int]] = defaultdict(list)
        unit_steps = np.split(self.steps, np.cumsum(self.sizes)[:-1])
        for unit, steps in enumerate(unit_steps):
            alike[steps.tobytes()].append(unit)
        total = np.zeros((len(rows), len(seeds), len(statistics.labels)))
        failures: dict[int, str] = {}
        by_unit = self.unit_seeds(seeds)
        for units in alike.values():
            steps, own_seeds = unit_steps[units[0]], by_unit[:, units].ravel().tolist()
            values, failed = on._measure_rows(statistics, rows, own_seeds, steps)
            values = values.reshape(len(rows), len(seeds), len(units), total.shape[-1])
            with np.errstate(all="ignore"):
                total += values.sum(axis=2) * len(steps) / sum(self.sizes)
            failures = failed | failures
        return total, failures

    def unit_seeds(self, seeds: Sequence[int]) -> Integers:
        """(seeds, units) a seed for each unit of a panel. The first unit has the seed itself."""
        others = len(self.sizes) - 1
        return np.array([[seed, *simulation_seeds(seed, others, Stream.UNITS)] for seed in seeds])

    def imitate(self, row: Floats, seed: int) -> Floats:
        """Simulate one row into (rows, outputs), laid out as the target is. NaN if it fails."""
        unit_steps = np.split(self.steps, np.cumsum(self.sizes)[:-1])
        pairs = zip(self.unit_seeds([seed])[0].tolist(), unit_steps, strict=True)
        return np.vstack([self._observe(row[None], [own], steps)[0][0, 0] for own, steps in pairs])

    def runs(self, row: Floats, seeds: Sequence[int]) -> Floats:
        """As `imitate`, under several seeds at once: (seeds, rows, outputs). Not for a panel."""
        return self._observe(row[None], seeds, self.steps)[0][0]

    def _measure_rows(
        self, statistics: Statistics, rows: Floats, seeds: Sequence[int], steps: Integers
    ) -> Measured:
        """Measure the values at some rising steps."""
        length = int(steps[-1]) + 1
        if length == len(steps) and self.model.fixed_length in (None, length):
            return statistics.simulate(self.model, rows, seeds, length, self.burn_in, self.outputs)
        stored = len(seeds) * max(length, self.length) * len(self.model.outputs)
        size = max(1, _STORED_VALUES // stored)
        measured = np.empty((len(rows), len(seeds), len(statistics.labels)))
        failures: dict[int, str] = {}
        for start in range(0, len(rows), size):
            series, reasons = self._observe(rows[start : start + size], seeds, steps)
            measured[start : start + size], own = statistics.measure(series)
            failures |= {start + row: reason for row, reason in (own | reasons).items()}
        return measured, failures

    def _observe(
        self, rows: Floats, seeds: Sequence[int], steps: Integers
    ) -> tuple[Floats, dict[int, str]]:
        """(rows, seeds, steps, outputs) the fitted outputs at some steps, and the failures."""
        size = self.model.fixed_length
        simulation = self.model.simulate(rows, seeds, size or int(steps[-1]) + 1, self.burn_in)
        series = simulation.series[..., list(self.outputs)]
        if size is None:
            series = series[:, :, steps]
        else:  # a sample of the model's own size: draw as many of its rows as are wanted
            count = len(steps)
            picks = [np.random.default_rng(s).choice(size, count, count > size) for s in seeds]
            series = np.take_along_axis(series, np.array(picks)[None, :, :, None], axis=2)
        series[list(simulation.failures)] = np.nan
        return series, dict(simulation.failures)

    def _simulated_target(self) -> Floats:
        seeds = self.seeds if self.shared_noise else simulation_seeds(self.seed, 1, Stream.TARGET)
        truth = self.reference_point[None]
        if not self.model.feasible(truth)[0]:
            raise InputError("The model's constraint rules out these true values: change them.")
        simulation = self.model.simulate(truth, seeds, self.length, self.burn_in)
        target = simulation.series[0][..., list(self.outputs)]
        if simulation.failures or not np.isfinite(target).all():
            reason = simulation.failures.get(0, "the series overflowed").rstrip(".")
            raise InputError(
                f"The target cannot be simulated at these true values ({reason}): change them."
            )
        return target


def is_constant(series: Floats) -> np.ndarray:
    """For series (..., rows, outputs), whether each output varies by no more than rounding."""
    with np.errstate(over="ignore"):
        return np.ptp(series, axis=-2) <= _ROUNDING * np.abs(series).max(axis=-2)
