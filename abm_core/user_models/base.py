"""A model that runs one simulation at a time, and whose faults fail one point alone."""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

import abm_core.workers as workers
from abm_core.arrays import Floats
from abm_core.errors import InputError, finite_number, quoted
from abm_core.model import Model, Output, Parameter, Simulation
from abm_core.user_models.processes import Recipe, SimulationJob, run_job
from abm_core.user_models.worker import attempt

DEFAULT_TIME_LIMIT = 600.0
_TRIAL_LENGTH = 100
_KEPT_SERIES = 256
_KEPT_VALUES = 4_000_000


class UserModel(Model):
    """A recipe, and what it declares. `check` raises if the recipe can no longer be trusted."""

    def __init__(
        self,
        name: str,
        declared: Mapping[str, Any],
        recipe: Recipe,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        self.name, self.title = name, str(declared.get("title") or name)
        self.summary = " ".join(str(declared.get("summary") or "").split())
        self.source, self.fingerprint = recipe.plain["path"], recipe.fingerprint
        self.parameters = read_parameters(declared.get("parameters"))
        self._limited = declared.get("time_limit") is not None
        self.time_limit = _time_limit(declared.get("time_limit"))
        self._recipe, self._check = recipe, check
        self._kept: OrderedDict[SimulationJob, Floats] = OrderedDict()
        self._kept_values = 0
        self._lock = threading.Lock()
        names = declared.get("outputs")
        names = self._found_outputs() if names is None else _output_names(names)
        self.outputs = tuple(map(Output, names))

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        rows = [tuple(row) for row in np.asarray(points, dtype=float).tolist()]
        jobs = [
            SimulationJob(row, int(burn_in + length), int(seed)) for row in rows for seed in seeds
        ]
        results = self._results(jobs)
        series = np.full((len(rows), len(seeds), length, len(self.outputs)), np.nan)
        failures: dict[int, str] = {}
        for place, job in enumerate(jobs):
            row, column = divmod(place, len(seeds))
            if row in failures:
                continue
            result = results[job]
            if reason := self._fault(result, burn_in):
                values = ", ".join(map("{}={!r}".format, self.names, job.theta))
                failures[row] = f"{reason.rstrip('.')}, at {values} with seed {job.seed}"
                series[row] = np.nan
            else:
                series[row, column] = result[burn_in:]
        return Simulation(series, failures)

    @cached_property
    def deterministic(self) -> bool | None:
        """Whether two seeds give one series at two points; None if no trial works.

        One point is not enough, as a noise level may be 0 by default.
        """
        agreed = 0
        for theta in self._trials():
            first = self._results([job := SimulationJob(theta, _TRIAL_LENGTH, 1)])[job]
            if isinstance(first, str) or not np.isfinite(first).all():
                continue
            other = self._results([job := job._replace(seed=2)])[job]
            if isinstance(other, str) or not np.array_equal(first, other):
                return False
            if (agreed := agreed + 1) == 2:
                break
        return True if agreed else None

    @cached_property
    def seed_warning(self) -> str:
        """Say if the seed does not decide the noise, from three short simulations."""
        job = SimulationJob(tuple(self.point().tolist()), _TRIAL_LENGTH, 1)
        first = self._results([job])[job]
        if isinstance(first, str) or not np.isfinite(first).all():
            return ""
        (again,) = self._run([job])
        other = self._results([job := job._replace(seed=2)])[job]
        if not isinstance(again, str) and not np.array_equal(first, again):
            return (
                f"The model {quoted(self.name)} ignores its seed: the same seed gave two different "
                "series, so surfaces will be rough and runs will not repeat. Draw every random "
                "number from the seed."
            )
        if not isinstance(other, str) and np.array_equal(first, other):
            return (
                f"The model {quoted(self.name)} ignores its seed: two seeds gave the same series, "
                "so repetitions add nothing. If it is random, draw its numbers from the seed; if "
                "not, fit its path with the objective sse or thin-profile."
            )
        return ""

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("A user's model cannot be pickled: pass its path, or use workers.using.")

    def _fault(self, result: Floats | str, burn_in: int) -> str:
        if isinstance(result, str):
            return result
        if result.shape[1] != len(self.outputs):
            return f"the model returned shape {result.shape}, not {len(result), len(self.outputs)}"
        if np.isnan(result[burn_in:]).any():
            return "the model returned NaN"
        return "the series overflowed" if np.isinf(result[burn_in:]).any() else ""

    def _results(self, jobs: Sequence[SimulationJob]) -> dict[SimulationJob, Floats | str]:
        with self._lock:
            results: dict[SimulationJob, Floats | str] = {
                j: self._kept[j] for j in jobs if j in self._kept
            }
        wanted = [job for job in dict.fromkeys(jobs) if job not in results]
        results.update(zip(wanted, self._run(wanted), strict=True))
        with self._lock:
            for job, result in results.items():
                if not isinstance(result, str):
                    self._kept_values += 0 if job in self._kept else result.size
                    self._kept[job] = result
                    self._kept.move_to_end(job)
            while len(self._kept) > _KEPT_SERIES or self._kept_values > _KEPT_VALUES:
                self._kept_values -= self._kept.popitem(last=False)[1].size
        return results

    def _run(self, jobs: Sequence[SimulationJob]) -> list[Floats | str]:
        if not jobs:
            return []
        self._check()
        if (cluster := workers.cluster()) is None:
            results = self._run_here(jobs)
        elif self._recipe.live is None:
            plain = {key: value for key, value in self._recipe.plain.items() if key != "search"}
            recipe = Recipe(self.fingerprint, plain)
            results = cluster.map(run_job, [(recipe, job, self.time_limit) for job in jobs])
        else:
            raise InputError("A cluster cannot run a model object: put it in a file.")
        self._check()
        return results

    def _run_here(self, jobs: Sequence[SimulationJob]) -> list[Floats | str]:
        live = self._recipe.live
        apart = workers.CAN_FORK and (self._limited or workers.worker_count() > 1)
        failed: dict[tuple[float, ...], tuple[int, str]] = {}
        abandoned = threading.Event()

        def run(place: int) -> Floats | str:
            job = jobs[place]
            # Only an earlier seed's failure spares this one, so the reason never depends on timing.
            earlier, reason = failed.get(job.theta, (place, ""))
            if earlier < place:
                return reason
            if live is None or apart:
                result = run_job(self._recipe, job, self.time_limit, abandoned)
            else:
                result = attempt(live, *job)
            if isinstance(result, str):
                failed.setdefault(job.theta, (place, result))
            return result

        try:
            if live is not None and not apart:
                return [run(place) for place in range(len(jobs))]
            return workers.each(run, range(len(jobs)))
        finally:
            abandoned.set()

    def _trials(self) -> list[tuple[float, ...]]:
        return [tuple(self.point().tolist())] + [
            tuple(each.low + share * (each.high - each.low) for each in self.parameters)
            for share in (0.25, 0.75)
        ]

    def _found_outputs(self) -> list[str]:
        """Count the columns of a short simulation, at the defaults or else somewhere that works."""
        for job in (SimulationJob(theta, _TRIAL_LENGTH, 1) for theta in self._trials()):
            result = self._results([job])[job]
            if not isinstance(result, str):
                count = result.shape[1]
                return ["x"] if count == 1 else [f"x{place + 1}" for place in range(count)]
        return ["x"]


def seed_warning(model: Model, *, random: bool = True) -> str:
    """Find out, from three short simulations, whether a user's model ignores its seed.

    Args:
        model: from `get_model`. Only one that was loaded from a file or an object is tried.
        random: whether it is meant to be random. If not, two seeds may give the same series.

    Returns:
        A warning that says what to mend, or "" if there is nothing to warn of.

    Example:
        >>> from fitscape import get_model, seed_warning
        >>> class Line:
        ...     PARAMETERS = {"slope": (0, 1)}
        ...
        ...     def simulate(self, theta, length, seed):
        ...         return [theta[0] * step for step in range(length)]
        >>> seed_warning(get_model(Line()))
        "The model 'Line' ignores its seed: two seeds gave the same series, ..."
        >>> seed_warning(get_model(Line()), random=False)
        ''
    """
    if not isinstance(model, UserModel):
        return ""
    # Asking now shares the trials, and spares a page from waiting for them later.
    return "" if model.deterministic and not random else model.seed_warning


def read_parameters(declared: Any) -> tuple[Parameter, ...]:
    """Read `{name: (low, high, default)}`. The default may be left out, or a meaning added."""
    if not isinstance(declared, Mapping) or not declared:
        raise InputError('Declare its parameters, as in PARAMETERS = {"a": (low, high, default)}.')
    return tuple(_parameter(name, entry) for name, entry in declared.items())


def _parameter(name: str, entry: Any) -> Parameter:
    if not name or name != name.strip() or not name.isprintable() or set(name) & set(",="):
        raise InputError(
            f"Rename the parameter {quoted(name)}: a name has no comma, '=' or outer space."
        )
    if not isinstance(entry, list) or not 2 <= len(entry) <= 4:
        raise InputError(f"Give {quoted(name)} as (low, high, default), not {quoted(entry)}.")
    low, high, *rest = (finite_number(f"each value of {quoted(name)}", x) for x in entry[:3])
    default = rest[0] if rest else (low + high) / 2
    if not (low < high and low <= default <= high and math.isfinite(high - low)):
        raise InputError(
            f"Give {quoted(name)} as (low, high, default) with the default between a lower low "
            f"and a higher high, not ({low:g}, {high:g}, {default:g})."
        )
    return Parameter(name, low, high, default, meaning=str(entry[3]) if entry[3:] else "")


def _output_names(declared: Any) -> list[str]:
    names = [declared] if isinstance(declared, str) else declared
    named = isinstance(names, list) and all(isinstance(name, str) and name for name in names)
    if not named or not names or len(set(names)) < len(names):
        raise InputError(f"Give its outputs as a list of different names, not {quoted(declared)}.")
    return names


def _time_limit(declared: Any) -> float:
    seconds = DEFAULT_TIME_LIMIT if declared is None else finite_number("its time limit", declared)
    if seconds <= 0:
        raise InputError(f"Its time limit must be above 0 seconds, not {seconds:g}.")
    return seconds
