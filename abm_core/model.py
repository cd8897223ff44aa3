"""What every model is: parameters in, a batch of series out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np

from abm_core.arrays import Flags, Floats
from abm_core.errors import InputError, known_name
from abm_core.mechanism import Mechanism, declared_mechanism
from abm_core.moments import MomentSet
from abm_core.own_moments import OwnMoments
from abm_core.parameters import Parameter, Value

_STORED_VALUES = 2_000_000  # of series, at once, while measuring


@dataclass(frozen=True)
class Output:
    """One series that a model produces.

    Attributes:
        name: a column of data with this name is fitted to it.
        meaning: a few words on what it measures.

    Example:
        >>> from fitscape import get_model
        >>> get_model("ar1").outputs
        (Output(name='x', meaning='value'),)
    """

    name: str
    meaning: str = ""


@dataclass(frozen=True)
class NationalAccounts:
    """The names of the outputs that describe a model as an economy."""

    gdp: str
    consumption: str
    investment: str
    unemployment: str  # a share of the labour force
    productivity: str
    exits: tuple[tuple[str, str], ...]  # each sector's firms, and the share of them that leave
    policy: str  # the parameter to offer first for an experiment
    failed_stay: bool = False  # whether the firms in `exits` fail and carry on, rather than leave


@dataclass(frozen=True)
class Simulation:
    """The series that a model made at some points, under some seeds.

    Attributes:
        series: (points, seeds, length, outputs).
        failures: the reason, by row, for each point that could not be simulated. Its series are
            NaN, or whatever came of it, to be shown and never scored.

    Example:
        >>> from fitscape import Problem
        >>> simulation = Problem("ar1", length=200, repetitions=3).simulate([0.5])
        >>> simulation.series.shape, simulation.failures
        ((1, 3, 200, 1), {})
    """

    series: Floats
    failures: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Measurement:
    """Moments of shape (points, seeds, outputs, moments), and failures as in `Simulation`."""

    moments: Floats
    failures: Mapping[int, str] = field(default_factory=dict)


class Model(ABC):
    """A simulator. Its noise depends on the seed alone, never on the batch or the thread.

    A subclass sets the attributes below and defines `simulate`. For a model that simulates one
    series at a time it is simpler to give `get_model` a file or an object; see docs/models.md.

    Attributes:
        name: what commands, links and saved runs call it.
        title: what a page calls it.
        parameters: its inputs, in the order of a point's columns.
        outputs: its series, in the order of a simulation's last axis.

    Example:
        >>> import numpy as np
        >>> from fitscape import Model, Output, Parameter, Problem, Simulation
        >>> class Noise(Model):
        ...     name, title = "noise", "White noise"
        ...     parameters = (Parameter("sigma", 0.1, 2, 1),)
        ...     outputs = (Output("x"),)
        ...
        ...     def simulate(self, points, seeds, length, burn_in=0):
        ...         shocks = [np.random.default_rng(s).normal(size=(length, 1)) for s in seeds]
        ...         return Simulation(points.reshape(-1, 1, 1, 1) * np.array(shocks))
        >>> Problem(Noise(), length=200).simulate([0.5]).series.shape
        (1, 5, 200, 1)
    """

    name: str
    title: str
    parameters: tuple[Parameter, ...]
    outputs: tuple[Output, ...]
    summary: str = ""
    credit: str = ""
    purpose: str = ""  # the heading under which the dashboard lists it
    equations: tuple[str, ...] = ()  # LaTeX
    presets: Mapping[str, Mapping[str, float]] = MappingProxyType({})  # changes to the defaults
    caveat: str = ""  # why a low fitness may not mean the right parameters
    unavailable: str = ""  # why it cannot simulate, if it only stands in for one
    source: str = ""  # the absolute path of the file that defines it, if any
    fingerprint: str = ""  # changes whenever its output might
    usual_objective: str = "msm"  # the one that the dashboard starts on
    usual_length: int = 1000  # of a series, when neither the user nor the data says
    usual_burn_in: int = 0  # the steps that it takes to settle, when the user does not say
    usual_lags: int = 1  # the last values on which the next one depends, for `begrs`
    slow_to_compile: bool = False  # whether its first simulation may take far longer than the rest
    usually_fixed: tuple[str, ...] = ()  # parameters that are free only by name, never by "all"
    accounts: NationalAccounts | None = None  # if it is an economy
    departures: tuple[str, ...] = ()  # where it follows its authors' program and not their paper
    usual_scales: Mapping[str, str] = MappingProxyType({})  # that the dashboard starts on
    usual_bounds: Mapping[str, tuple[float, float]] = MappingProxyType({})  # that those need
    usual_change: str = ""  # the parameter that What if starts on
    usual_outcomes: Mapping[str, str] = MappingProxyType({})  # that it measures, and their labels
    agent_series: Mapping[str, tuple[str, ...]] = MappingProxyType({})  # outputs, by panel
    target_shape: str = ""  # what its target is, if it says: a name in `SHAPES`
    fixed_length: int | None = None  # the rows that it returns, if `length` does not decide them
    own_moments: OwnMoments | None = None  # its own statistics, which are then the default
    constrained: bool = False  # whether `feasible` can rule a point out
    remarks: tuple[str, ...] = ()  # what was assumed in loading it, as sentences
    cautions: tuple[str, ...] = ()  # what may not be as its author meant, as sentences

    @abstractmethod
    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        """Simulate each point under each seed.

        Args:
            points: (n, parameters), each row holding every parameter.
            seeds: one for each repetition.
            length: the steps to keep.
            burn_in: the steps to simulate and drop before those.

        Returns:
            Series of shape (n, seeds, length, outputs). A point that fails is listed, not raised.
        """

    def measure(
        self,
        points: Floats,
        seeds: Sequence[int],
        length: int,
        burn_in: int,
        moments: MomentSet,
        outputs: Sequence[int],
    ) -> Measurement:
        """Return moments of the numbered outputs. A model may do so without storing series."""
        measured = np.empty((len(points), len(seeds), len(outputs), len(moments.names)))
        failures: dict[int, str] = {}
        batch = max(1, _STORED_VALUES // (len(seeds) * length * len(self.outputs)))
        for start in range(0, len(points), batch):
            simulation = self.simulate(points[start : start + batch], seeds, length, burn_in)
            series = np.moveaxis(simulation.series[..., list(outputs)], -1, -2)
            measured[start : start + batch] = moments.of(series)
            failures |= {start + row: reason for row, reason in simulation.failures.items()}
        measured[list(failures)] = np.nan
        return Measurement(measured, failures)

    def mechanism(
        self, point: Floats, seed: int, length: int, burn_in: int = 0
    ) -> Mechanism | None:
        """Return what the agents do in the run that `simulate` makes from this point and seed.

        By default that is the outputs in `agent_series`, or None if there are none.
        """
        if not self.agent_series:
            return None
        series = self.simulate(point[None], [seed], length, burn_in).series[0, 0]
        run = {output.name: values for output, values in zip(self.outputs, series.T, strict=True)}
        return declared_mechanism(self.agent_series, run, self.fitted[0])

    def feasible(self, points: Floats) -> Flags:
        """Return whether each row, which holds every parameter, may be simulated.

        A model that overrides this sets `constrained`.
        """
        return np.ones(len(points), dtype=bool)

    def side_by_side(self, steps: int) -> int:
        """How many simulations of so many steps it would run at once, in worker processes."""
        return 1

    def data_fingerprint(self) -> str:
        """Text that changes with the files of data that it reads; empty if it reads none."""
        return ""

    def recorded_seconds(self, steps: int) -> float | None:
        """What a simulation of so many steps has taken on average, if the model keeps a record."""
        return None

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names, in the order of a point's columns."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def variable(self) -> tuple[str, ...]:
        """The names of the parameters that can be free: all but the constants."""
        return tuple(parameter.name for parameter in self.parameters if not parameter.constant)

    @property
    def usually_free(self) -> tuple[str, ...]:
        """The names of the parameters that "all" frees."""
        return tuple(name for name in self.variable if name not in self.usually_fixed)

    @property
    def fitted(self) -> tuple[str, ...]:
        """The outputs that objectives fit by default."""
        shown = {name for names in self.agent_series.values() for name in names}
        return tuple(output.name for output in self.outputs if output.name not in shown)

    @property
    def showcase(self) -> tuple[str, ...]:
        """The parameters that the dashboard frees at first."""
        return self.variable[:2]

    @property
    def groups(self) -> dict[str, list[Parameter]]:
        """The parameters by group, in order. Those with none are under ""."""
        groups: dict[str, list[Parameter]] = {}
        for parameter in self.parameters:
            groups.setdefault(parameter.group, []).append(parameter)
        return groups

    @property
    def compiling(self) -> float | None:
        """The share done of a long compilation, while one is going on."""
        return None

    def caveat_for(self, held: Mapping[str, Value], outputs: Sequence[str]) -> str:
        """Return what of `caveat` bears on a fit to `outputs`, with some parameters `held`."""
        return self.caveat

    def parameter(self, name: str) -> Parameter:
        """Look a parameter up by name."""
        known_name(f"{self.name} parameter", name, self.names)
        return self.parameters[self.names.index(name)]

    def point(self, changes: Mapping[str, Value] | None = None) -> Floats:
        """Return the default value of every parameter, but for `changes`."""
        if changes is not None and not isinstance(changes, Mapping):
            raise InputError("Give parameter values as a dict of name: value.")
        values = {parameter.name: float(parameter.default) for parameter in self.parameters}
        for name, value in (changes or {}).items():
            values[name] = self.parameter(name).number(value)
        return np.array(list(values.values()))

    def named(self, point: Floats) -> dict[str, Value]:
        """Return a row of every parameter by name, each in its own type, as `point` takes them."""
        pairs = zip(self.parameters, point.tolist(), strict=True)
        return {each.name: each.value(number) for each, number in pairs}

    def preset(self, name: str) -> dict[str, float]:
        """Return a preset's changes to the defaults."""
        return dict(self.presets[known_name(f"{self.name} preset", name, self.presets)])


def failure_at(model: Model, reason: str, point: Floats, seed: int) -> str:
    """Word a failure so that its simulation can be repeated."""
    values = ", ".join(f"{name}={value!r}" for name, value in model.named(point).items())
    return f"{reason.rstrip('.')}, at {values} with seed {seed}"
