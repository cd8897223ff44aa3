"""A model whose code makes one simulation at a time, and whose faults fail one point alone."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from abm_core.arrays import Flags, Floats
from abm_core.errors import FitscapeWarning, InputError, finite_number, quoted
from abm_core.model import Measurement, Model, Output, Simulation, failure_at
from abm_core.moments import MomentSet
from abm_core.user_models.agent_series import read_mechanism
from abm_core.user_models.batched_moments import BatchedMoments
from abm_core.user_models.declarations import mistaken_meanings, read_options, read_parameters
from abm_core.user_models.inputs import Inputs
from abm_core.user_models.processes import Recipe
from abm_core.user_models.results import Failure, Result
from abm_core.user_models.reuse import Reuse
from abm_core.user_models.rows import misfit
from abm_core.user_models.runner import Keep, Runner
from abm_core.user_models.store import SimulationJob
from abm_core.user_models.trials import LoadingTrials, Point, trial_points
from abm_core.user_models.worker.faults import FormError
from abm_core.user_models.worker.signatures import Call
from abm_core.user_models.worker.tables import ReturnedTable

if TYPE_CHECKING:
    from abm_core.user_models.compiled_rules import CompiledRule

_ASKED_POINTS = 50_000  # of `feasible`, in one request
_MANY = 1000  # simulations, as in a surface
_BEYOND_ITS_FORMULA = (
    "Its step runs as plain Python, hundreds of times slower, wherever a constant or a count has "
    "a value that PARAMETERS does not give it: state that value there."
)


class UserModel(Model):
    """A recipe, and what it declares. `check` raises if the recipe can no longer be trusted.

    Attributes:
        reordered: whether OUTPUTS lists its table's columns in another order.
    """

    def __init__(
        self,
        name: str,
        declared: Mapping[str, Any],
        recipe: Recipe,
        check: Callable[[], None] = lambda: None,
        inputs: Inputs | None = None,
    ) -> None:
        self.name, self.title = name, str(declared.get("title") or name)
        self.summary = " ".join(str(declared.get("summary") or "").split())
        self.source, self.fingerprint = recipe.plain["path"], recipe.fingerprint
        self.parameters = read_parameters(declared.get("parameters"))
        self._options = options = read_options(declared)
        self._recipe, self._check = recipe, check
        self._runner = Runner(recipe, _time_limit(declared), quoted(name), options.mesa, inputs)
        self._runner.numbers = None if options.shape == "numbers" else False
        self.time_limit = self._runner.time_limit
        self._reuse = Reuse(self._runner, self._run, self.edited)
        self._constraining = [self.names.index(each) for each in declared.get("feasible") or ()]
        self.constrained = bool(self._constraining)
        if declared.get("moments"):
            self.own_moments = BatchedMoments("moments", self._runner.measure)
        self.cautions = (
            *mistaken_meanings(declared["parameters"], options.program),
            *options.cautions,
        )
        self._compiled: CompiledRule | None = None
        self._try_out()
        self._read_mechanism(declared.get("mechanism"))
        self._first_inputs = set(inputs.stamps(nearby=False) if inputs else ())
        if declared.get("cache", True):
            self._reuse.use_disk(self.fingerprint, self.source)
        if declared.get("rule"):
            self._compile()

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        """Simulate as any model does, but a fixed sample keeps its own number of rows."""
        if self._compiled is None:
            return self._interpreted(points, seeds, length, burn_in)
        if (covered := self._compiled.covers(points)).all():
            return self._compiled.simulate(points, seeds, length, burn_in)
        if _BEYOND_ITS_FORMULA not in self.cautions:
            self.cautions += (_BEYOND_ITS_FORMULA,)
        # Row by row, so that no point's last digits depend on the others in its batch.
        series = np.empty((len(points), len(seeds), self.fixed_length or length, len(self.outputs)))
        failures: dict[int, str] = {}
        for chosen, simulate in ((covered, self._compiled.simulate), (~covered, self._interpreted)):
            if rows := np.flatnonzero(chosen).tolist():
                part = simulate(np.asarray(points)[rows], seeds, length, burn_in)
                series[rows] = part.series
                failures |= {rows[row]: reason for row, reason in part.failures.items()}
        return Simulation(series, dict(sorted(failures.items())))

    def _interpreted(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        rows = [tuple(row) for row in np.asarray(points, dtype=float).tolist()]
        asked = self._rows.steps or int(burn_in + length)
        jobs = [SimulationJob(row, asked, seed) for row in rows for seed in map(int, seeds)]
        results = self._reuse.results(jobs)
        dropped = 0 if self._rows.sample or self._rows.numbers else burn_in
        shape = (len(rows), len(seeds), self.fixed_length or length, len(self.outputs))
        series = np.empty(shape)
        for job, place in zip(jobs, series.reshape(len(jobs), *shape[2:]), strict=True):
            values = self._arranged(results[job], asked, dropped)
            place[:] = np.nan if isinstance(values, str) else values
        failures: dict[int, str] = {}
        finite = np.asarray(np.isfinite(series).all(axis=(2, 3)))
        for row in np.flatnonzero(~finite.all(axis=1)).tolist():
            job = jobs[row * len(seeds) + int(finite[row].argmin())]
            self._refuse_length(results[job], asked)
            reason = str(self._shaped(results[job], asked, dropped))
            failures[row] = failure_at(self, reason, np.array(job.theta), job.seed)
            series[row] = np.nan
        self._note_running()
        return Simulation(series, failures)

    def side_by_side(self, steps: int) -> int:
        return self._runner.at_once(self._rows.steps or steps, _MANY)

    def recorded_seconds(self, steps: int) -> float | None:
        return None if self._compiled else self._reuse.seconds(self._rows.steps or steps)

    def data_fingerprint(self) -> str:
        if (inputs := self._runner.inputs) is None:
            return ""
        self._runner.repeat()  # which tells its outputs from its inputs
        # Not what it has read since it was loaded, which depends on what it has been asked.
        return inputs.contents(self._first_inputs, self._runner.sought())

    def edited(self) -> bool:
        """Whether its code now reads differently."""
        return False

    def outdated(self) -> bool:
        """Whether something that it has read, such as a file of data, has changed since."""
        return self._reuse.has_changed()

    def measure(
        self,
        points: Floats,
        seeds: Sequence[int],
        length: int,
        burn_in: int,
        moments: MomentSet,
        outputs: Sequence[int],
    ) -> Measurement:
        if self._compiled is not None and self._compiled.covers(points).all():
            return self._compiled.measure(points, seeds, length, burn_in, moments, outputs)
        return super().measure(points, seeds, length, burn_in, moments, outputs)

    def feasible(self, points: Floats) -> Flags:
        if not self.constrained or not len(points):
            return super().feasible(points)
        used = [self.parameters[place] for place in self._constraining]
        columns = np.asarray(points, dtype=float)[:, self._constraining]
        distinct, places = np.unique(columns, axis=0, return_inverse=True)
        answers: list[bool] = []
        for start in range(0, len(distinct), _ASKED_POINTS):
            rows = distinct[start : start + _ASKED_POINTS].tolist()
            answers += self._runner.feasible(
                [{p.name: p.value(x) for p, x in zip(used, row, strict=True)} for row in rows]
            )
        return np.array(answers, dtype=bool)[places.ravel()]

    @cached_property
    def deterministic(self) -> bool | None:
        """Whether two seeds give one series at two points; None if no trial works.

        One point is not enough, as a noise level may be 0 by default.
        """
        agreed = 0
        for theta in self._points:
            if isinstance(first := self._short(theta, 1), str):
                continue
            other = self._short(theta, 2)
            if isinstance(other, str) or not np.array_equal(first, other):
                return False
            if (agreed := agreed + 1) == 2:
                break
        return True if agreed else None

    @cached_property
    def seed_warning(self) -> str:
        """Say if the seed does not decide the noise, from three short simulations."""
        theta = self._points[0]
        if isinstance(first := self._short(theta, 1), str):
            return ""
        job, sample = SimulationJob(theta, self._trial_length, 1), self._runner.sample
        repeated = self._runner.repeat() if sample and sample[0] == self._calls([job])[0] else None
        result = repeated or self._run([job])[0]
        again, other = self._shaped(result, self._trial_length), self._short(theta, 2)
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

    def had_fingerprint(self, fingerprint: str) -> bool:
        """Whether an earlier release, which saved a run, knew this very model by a fingerprint."""
        return False

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("A user's model cannot be pickled: pass its path, or use workers.using.")

    def _try_out(self) -> None:
        """Learn what it returns, so that a fault of its own is reported once, and here."""
        self._points, cautions = trial_points(self)
        self.cautions += cautions
        try:
            found = LoadingTrials(self._trial, self._points, self._options).findings()
        except FormError as error:
            reason = str(error).replace("the model returned", "it returned")
            raise InputError(
                f"The model {quoted(self.name)} cannot be used, as {reason}."
            ) from None
        self._selection, self._rows, self._trial_length = found.selection, found.rows, found.length
        self.outputs = tuple(map(Output, found.selection.outputs))
        self.reordered = found.selection.reordered
        self.remarks += found.remarks
        self.cautions += found.cautions
        options, rows = self._options, found.rows
        if options.doubt and not rows.numbers:
            self.cautions += (
                f"Its simulate is given (theta, length, seed), not names, as {options.doubt}.",
            )
        self._runner.numbers = rows.single
        # "numbers" says that the outputs are the statistics, which they are not if it has steps.
        stated = "" if options.shape == "numbers" else options.shape or ""
        self.target_shape = "numbers" if rows.numbers else stated
        self.fixed_length = rows.sample
        self.usual_length = rows.sample or options.length or rows.usual or self.usual_length
        self._runner.place()  # with several workers, tries a copy of its folder
        self._note_running()

    def _read_mechanism(self, declared: Any) -> None:
        names, key = [output.name for output in self.outputs], self._options.key("MECHANISM")
        groups, cautions = read_mechanism(declared, names, key)
        if groups and self.target_shape in ("sample", "numbers"):
            groups, cautions = {}, (f"Its {key} is not used, as its rows are not steps.",)
        self.agent_series = groups
        self.cautions += cautions

    def _compile(self) -> None:
        """Move a `step` rule into the vector loop, or say why it is slow."""
        from abm_core.user_models.compiled_rules import compiled_rule  # only a rule needs numba

        trials = {theta: self._trial(theta, self._trial_length, 1) for theta in self._points}
        compiled = compiled_rule(self, self._runner.trace(), self._selection, self._rows, trials)
        if isinstance(compiled, str):
            self.cautions += (compiled,)
        else:
            self._compiled = compiled

    def _trial(self, theta: Point, length: int, seed: int) -> Result:
        job = SimulationJob(theta, length, seed)
        result = self._reuse.recent(job) or self._runner.trial(self._calls([job])[0])
        self._reuse.remember({job: result})
        return result

    def _note_running(self) -> None:
        wrote = self._runner.wrote
        remark = (
            f"It writes in its folder ({wrote}), so its simulations take turns there, or each "
            "of several workers has a copy, which is discarded."
        )
        if wrote and remark not in self.remarks:
            self.remarks += (remark,)
        for caution in (self._runner.caution, self._runner.unsent):
            if caution and caution not in self.cautions:
                self.cautions += (caution,)
        for caution in self._reuse.cautions:
            if caution not in self.cautions:
                self.cautions += (caution,)
                warnings.warn(caution, FitscapeWarning, stacklevel=2)

    def _short(self, theta: Point, seed: int) -> Floats | str:
        job = SimulationJob(theta, self._trial_length, seed)
        return self._shaped(self._reuse.results([job])[job], job.length)

    def _arranged(self, result: Result, length: int, burn_in: int) -> Floats | str:
        """Return the outputs' rows after the burn-in, or the reason why there are none."""
        if isinstance(result, Failure):
            return result.reason
        try:
            if result.numbers and not self._rows.numbers:
                raise FormError("the model returned single numbers, not an array of steps")
            return self._rows.of(self._selection.of(result), length)[burn_in:]
        except FormError as error:
            return str(error)

    def _shaped(self, result: Result, length: int, burn_in: int = 0) -> Floats | str:
        """As `_arranged`, but rows that are not finite give a reason too."""
        if isinstance(values := self._arranged(result, length, burn_in), str):
            return values
        if (finite := np.isfinite(values).all(axis=0)).all():
            return values
        reason = "the model returned NaN" if np.isnan(values).any() else "the series overflowed"
        if not finite.any() or not self._selection.sources:
            return reason
        name, key = self.outputs[finite.argmin()].name, self._options.key("OUTPUTS")
        return f"{reason} in {quoted(name)} (list the others in {key} to leave it out)"

    def _refuse_length(self, result: Result, length: int) -> None:
        """Raise if the length is at fault, and so no point could work."""
        rows = self._rows
        if isinstance(result, Failure) or rows.sample or rows.numbers or self._options.mesa:
            return
        count = len(result.values) - rows.initial
        padded = count < length and self._options.pad is not None
        if count == length or padded or (rows.unasked and count > length):
            return
        if count != (rows.usual or self._trial_length):
            return
        # The same rows as in the trial. That may be chance, unless the defaults give them too.
        job = SimulationJob(self._points[0], length, 1)
        other = self._reuse.results([job])[job]
        if isinstance(other, ReturnedTable) and len(other.values) == len(result.values):
            reason = misfit(result.values.shape, length, self._options, rows.initial)
            raise InputError(
                f"The model {quoted(self.name)} has a length of its own: ask for {count:,} steps "
                f"with the burn-in, or mend it ({reason.replace('the model', 'it')})."
            )

    def _calls(self, jobs: Sequence[SimulationJob]) -> list[Call]:
        """A point's calls share its values, which are then sent once."""
        named = {theta: self.named(np.array(theta)) for theta in {job.theta for job in jobs}}
        return [Call(theta, named[theta], length, seed) for theta, length, seed in jobs]

    def _run(self, jobs: Sequence[SimulationJob], keep: Keep | None = None) -> list[Result]:
        if not jobs:
            return []
        self._check()
        results = self._runner.simulate(self._calls(jobs), keep)
        self._check()
        return results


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


def _time_limit(declared: Mapping[str, Any]) -> float | None:
    if declared.get("time_limit") is None:
        return None
    seconds = finite_number("its time limit", declared["time_limit"])
    if seconds <= 0:
        raise InputError(f"Its time limit must be above 0 seconds, not {seconds:g}.")
    return seconds
