"""Runs a Mesa class as it is written."""

import contextlib
import importlib
import inspect
import random
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from .faults import FormError, ModelError
from .signatures import Arguments, Call
from .tables import Columns

_SEEDS = ("seed", "rng")


def is_mesa_class(value: Any) -> bool:
    """Whether this is a subclass of `mesa.Model`, without importing Mesa."""
    base = getattr(sys.modules.get("mesa"), "Model", None)
    return inspect.isclass(base) and inspect.isclass(value) and issubclass(value, base)


class MesaRun:
    """Builds a model, steps it, and reads its DataCollector.

    Args:
        agents: whether to return its agents at the end, instead of a row for each step.
        final_row: whether a run that stops early ends on the state in which it stopped.
    """

    def __init__(self, built: type, names: Sequence[str], agents: bool, final_row: bool) -> None:
        self._arguments = arguments = Arguments(built)
        self._agents, self._final_row = agents, final_row
        if not names:
            options = [name for name in arguments.named if name not in (*_SEEDS, "simulator")]
            raise ModelError(
                f"the Mesa model {built.__name__} needs the ranges of its arguments "
                f"({', '.join(options) or 'it has none'}): write MODEL = {built.__name__} and "
                f'PARAMETERS = {{"{[*options, "a"][0]}": (low, high, default)}} in a file'
            )
        seeds = [name for name in _SEEDS if name in arguments.named]
        if not seeds and not arguments.takes_any_name:
            raise ModelError(
                f"{built.__name__} takes no seed, so its runs could not be repeated: add "
                "seed=None to its __init__, and call super().__init__(seed=seed)"
            )
        self._seed = [*seeds, "seed"][0]
        for name in set(names) & set(_SEEDS):
            raise ModelError(f"Fitscape gives the model its {name!r}: remove it from PARAMETERS")
        if mismatch := arguments.mismatch(built.__name__, names, [self._seed, "simulator"]):
            raise ModelError(mismatch)

    def __call__(self, call: Call) -> Columns:
        values = {**call.values, self._seed: call.seed}
        if "simulator" in self._arguments.named and "simulator" not in values:
            devs = importlib.import_module("mesa.experimental.devs")
            continuous = "DEVSimulator" in str(self._arguments.named["simulator"].annotation)
            values["simulator"] = devs.DEVSimulator() if continuous else devs.ABMSimulator()
        with _seeded(call.seed):
            model = self._arguments.call(values)
            try:
                simulator = _simulator(model, values.get("simulator"))
                steps = _steps(model, simulator, call.length)
                return (
                    self._last_agents(model, steps)
                    if self._agents
                    else self._rows(model, steps, call.length)
                )
            finally:
                # Mesa's counters of agents would keep every model alive.
                getattr(sys.modules["mesa"].Agent, "_ids", {}).pop(model, None)

    def _rows(self, model: Any, steps: Iterator[None], length: int) -> Columns:
        """One row a step. What was collected in building the model is its initial state."""
        collector = _collector(model)
        if not collector.model_vars:
            raise FormError(
                "its DataCollector has no model reporters: add one, or set "
                'SHAPE = "sample" to match its agent reporters'
            )
        collected = next(iter(collector.model_vars.values()))
        places, count = [], len(collected)
        for _ in steps:
            if len(collected) == count:
                collector.collect(model)
            count = len(collected)
            places.append(count - 1)
        if not places or (len(places) < length and self._final_row):
            # A model that collects before it acts has not yet recorded how it ended.
            collector.collect(model)
            places.append(len(collected) - 1)
        return _columns(
            {k: [v[place] for place in places] for k, v in collector.model_vars.items()}
        )

    def _last_agents(self, model: Any, steps: Iterator[None]) -> Columns:
        collector = _collector(model)
        reporters, agents = collector.agent_reporters, None
        by_type = getattr(collector, "agenttype_reporters", {})
        if not reporters and len(by_type) == 1:
            ((agents, reporters),) = by_type.items()
        if not reporters:
            raise FormError(
                "a sample is read from agent reporters, and its DataCollector has none: add "
                "agent_reporters, or remove SHAPE"
            )
        for _ in steps:
            pass
        rows = [
            [report(agent) for report in reporters.values()]
            for agent in model.agents
            if isinstance(agent, agents or object)
        ]
        rows = [row for row in rows if any(value is not None for value in row)]  # of other kinds
        if not rows:
            raise ModelError("no agent was left to report at the last step")
        return _columns(dict(zip(reporters, map(list, zip(*rows, strict=True)), strict=True)))


def _columns(reported: dict[str, list[Any]]) -> Columns:
    """A reporter that only ever gives None is not a column of numbers."""
    return Columns(
        (name, values if any(value is not None for value in values) else None)
        for name, values in reported.items()
    )


@contextlib.contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed the global generators too: networkx, for one, draws its graphs from them."""
    import numpy as np

    before = random.getstate(), np.random.get_state()
    # Not the model's own seed, or both would draw the same numbers.
    words = np.random.SeedSequence([seed, 1]).generate_state(2)
    random.seed(int(words[0]))
    np.random.seed(words[1])
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])


def _simulator(model: Any, given: Any) -> Any:
    """The simulator that holds the model's events, which `step` alone would never fire."""
    kind = getattr(sys.modules.get("mesa.experimental.devs.simulator"), "Simulator", ())
    held = [given, *vars(model).values()]
    return next((each for each in held if isinstance(each, kind) and each.model is model), None)


def _steps(model: Any, simulator: Any, length: int) -> Iterator[None]:
    for _ in range(length):
        if not getattr(model, "running", True):
            return
        if simulator is None:
            model.step()
        else:
            simulator.run_for(1)
        yield


def _collector(model: Any) -> Any:
    kind = sys.modules["mesa"].DataCollector
    found = {name: value for name, value in vars(model).items() if isinstance(value, kind)}
    if "datacollector" not in found and len(found) != 1:
        raise FormError(
            f"the model has {len(found) or 'no'} DataCollectors: "
            "keep the one to read in self.datacollector"
        )
    return found.get("datacollector") or found.popitem()[1]
