"""Finds out what a model returns, from as few short simulations as can be: usually one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from abm_core.errors import InputError, quoted
from abm_core.model import Model
from abm_core.parameters import Parameter
from abm_core.user_models.columns import TRIAL_SEED, Selection, select, upright
from abm_core.user_models.declarations import Options
from abm_core.user_models.results import Failure, Result
from abm_core.user_models.rows import Rows, misfit
from abm_core.user_models.worker.faults import FormError
from abm_core.user_models.worker.tables import ReturnedTable

TRIAL_LENGTH = 100
_SHORT = 7  # steps, to see whether the rows follow the length
_CANDIDATES = 500  # among which to find feasible points to try

Point = tuple[float, ...]


def trial_points(model: Model) -> tuple[list[Point], tuple[str, ...]]:
    """The defaults and two other points, or the first three that are feasible; and any caution."""
    shares = np.array([[0.25], [0.75]]).repeat(len(model.parameters), axis=1)
    if model.constrained:
        drawn = np.random.default_rng(0).random((_CANDIDATES, len(model.parameters)))
        shares = np.vstack([shares, drawn])
    points = np.array([model.point(), *([*map(_at, model.parameters, row)] for row in shares)])
    allowed = model.feasible(points)
    if not allowed.any():
        raise InputError(
            f"The model {quoted(model.name)} has a function feasible that rules out its "
            f"defaults and {len(shares)} other points: mend it, or give feasible defaults."
        )
    caution = "Its function feasible rules out its defaults: give it others."
    chosen = list(dict.fromkeys(tuple(row) for row in points[allowed][:3].tolist()))
    return chosen, () if allowed[0] else (caution,)


def _at(parameter: Parameter, share: float) -> float:
    """The value that lies a share of the way through a parameter's range."""
    low, high = parameter.low, parameter.high
    if parameter.constant:
        return parameter.default
    value = low * (high / low) ** share if parameter.scale == "log" else low + share * (high - low)
    return round(value) if parameter.discrete else value


class Findings(NamedTuple):
    """How to read a model's results. `length` is one that it can be simulated at."""

    selection: Selection
    rows: Rows
    length: int
    remarks: tuple[str, ...]
    cautions: tuple[str, ...]


class LoadingTrials:
    """`run` simulates a point for a length under a seed, and remembers the result."""

    def __init__(
        self, run: Callable[[Point, int, int], Result], points: Sequence[Point], options: Options
    ) -> None:
        self._returned, self._points, self._options = run, points, options
        self._lying = False
        self._length = min(options.length or TRIAL_LENGTH, TRIAL_LENGTH)
        if options.shape == "sample" and options.mesa:
            self._length = options.length or TRIAL_LENGTH
        self._length = options.steps or self._length
        self._remarks: list[str] = []
        self._cautions: list[str] = []

    def findings(self) -> Findings:
        """Try the defaults, then other points if those fail. Raises FormError if all is amiss."""
        options = self._options
        failures: list[Failure] = []
        misfits: list[tuple[Point, ReturnedTable]] = []
        for point in self._points:
            result = self._run(point, self._length, TRIAL_SEED)
            if isinstance(result, Failure):
                failures.append(result)
                if result.slow and options.outputs and options.basic:
                    break  # its names are known, and each further hang would be as long
            elif rows := self._rows(point, result):
                if misfits:
                    self._caution(misfits[0][1])
                return self._found(result, rows)
            else:
                misfits.append((point, result))
        if misfits:
            return self._despite(misfits)
        if options.length and options.length > self._length and not options.steps:
            self._length = options.length  # it may work at its usual length only
            self._points = self._points[:1]
            return self.findings()
        return self._untried(failures)

    def _run(self, point: Point, length: int, seed: int) -> Result:
        """Simulate. A batch of one run, or a vector printed on one line, is one series."""
        result, options = self._returned(point, length, seed), self._options
        if isinstance(result, Failure):
            return result
        count, width = result.values.shape
        single = len(options.outputs) < 2 and not result.names and options.shape != "numbers"
        if single and count == 1 and width > _SHORT:
            self._lying |= width - length in (0, 1) or options.shape == "sample"
        return upright(result) if self._lying else result

    def _found(self, table: ReturnedTable, rows: Rows) -> Findings:
        options = self._options
        selection = replace(select(table, options, self._unbounded(table)), lying=self._lying)
        if self._lying:
            self._remarks.append("It returns one row, which is read as the values of one output.")
        if options.steps and not rows.steps:
            raise FormError(
                f"{options.key('STEPS')} is for a sample or numbers, and the model's rows are "
                f"steps: declare {options.key('LENGTH')} instead"
            )
        if rows.initial:
            self._remarks.append("Its first row is taken as the initial state, and is dropped.")
        if options.pad is not None and not (rows.sample or rows.numbers):
            filler = "its last row" if options.pad == "last" else f"{options.pad:g}"
            self._remarks.append(f"A run that stops early is padded with {filler}.")
        length = rows.steps or min(self._length, rows.usual or self._length)
        remarks = (*selection.remarks, *self._remarks)
        return Findings(selection, rows, length, remarks, (*selection.cautions, *self._cautions))

    def _unbounded(self, table: ReturnedTable) -> set[str]:
        """A Mesa model's reporters that are not always finite, and would fail many a point."""
        if not self._options.mesa or self._options.outputs:
            return set()
        tables: list[Result] = [table]
        # Only a ratio is worth more trials, and the check of the seed shares the first.
        if len(table.names) > 1 and (table.values != table.values.round()).any():
            tables += [self._run(self._points[end], self._length, 2) for end in (0, -1)]
        return {
            name
            for each in tables
            if isinstance(each, ReturnedTable)
            for name, values in zip(each.names, each.values.T, strict=False)
            if not np.isfinite(values).all()
        }

    def _count(self, point: Point, length: int, seed: int = 1) -> int | None:
        result = self._run(point, length, seed)
        return None if isinstance(result, Failure) else len(result.values)

    def _rows(self, point: Point, table: ReturnedTable) -> Rows | None:
        """Say what the rows are; None if they fit no reading."""
        options, length, count = self._options, self._length, len(table.values)
        # With moments of its own, those are the numbers, and its rows are steps as usual.
        if table.numbers or (options.shape == "numbers" and (count == 1 or not options.moments)):
            if options.shape not in (None, "numbers"):
                raise FormError(
                    f"the model returned single numbers: remove {options.key('SHAPE')}, "
                    "or return columns"
                )
            if count > 1:
                self._remarks.append("Its numbers are those in the last row that it returns.")
            return Rows(options, numbers=True, single=table.numbers, steps=options.steps)
        if options.shape == "sample":
            return self._sample(point, count)
        if options.mesa:
            return Rows(options)
        if table.values.shape[1] - length in (0, 1) and count < length:
            return None  # it lies on its side, which padding would hide
        if not options.takes_length:
            return self._unasked(point, count) if count > 1 or options.pad is not None else None
        if count == length and options.pad is None:
            return Rows(options)
        if count > length + 1:
            own = options.length and count - options.length in (0, 1)
            return self._unasked(point, count) if own else None
        if count < length and (options.pad is None or (count < 3 and point != self._points[-1])):
            return None
        # Only a run too short to stop early shows whether there is an initial row.
        short = max(1, min(_SHORT, count - 2))
        again = self._count(point, short)
        if again == count and count > short + 1:
            return self._unasked(point, count)
        return Rows(options, initial=count > length or again == short + 1)

    def _unasked(self, point: Point, count: int) -> Rows:
        """The model decides its own length, and may stop early too."""
        options = self._options
        initial = count - 1 == options.length
        if options.length and count - options.length in (0, 1):
            return Rows(options, initial, unasked=True, usual=options.length)
        other = next((each for each in self._points if each != point), point)
        if self._count(other, self._length, 2) not in (count, None):
            if options.pad is None:
                self._cautions.append(
                    "The number of its rows varies, and a run that is too short fails: "
                    f'declare {options.key("PAD")} = "last" or a number.'
                )
                self._length = min(self._length, count)
            return Rows(options, unasked=True)
        self._remarks.append(f"It returns {count:,} rows whatever the length; the first are used.")
        return Rows(options, unasked=True, usual=count)

    def _sample(self, point: Point, count: int) -> Rows:
        options, length = self._options, self._length
        timed = options.takes_length
        if timed and not options.mesa and not options.steps:
            # 100 rows may be 100 agents, so one trial cannot tell.
            other = _SHORT + (length == _SHORT)
            if count == length and self._count(point, other) in (other, None):
                return Rows(options)
            if options.length and options.length != length:
                self._length = length = options.length
                count = self._count(point, length) or count
        if timed and not (options.steps or options.length):
            self._cautions.append(
                f"Its sample is taken at a length of {length} steps, as nothing says how long it "
                f"runs: declare {options.key('STEPS')}."
            )
        self._remarks.append(
            f"It returns a sample of {count:,} rows; one of another size is brought to "
            f"{count:,}, at evenly spaced ranks."
        )
        return Rows(options, sample=count, steps=length)

    def _caution(self, table: ReturnedTable) -> None:
        reason = misfit(table.values.shape, self._length, self._options)
        if self._options.pad is None or len(table.values) > self._length:
            self._cautions.append(f"Some of its simulations will fail. In a trial, {reason}.")

    def _despite(self, misfits: Sequence[tuple[Point, ReturnedTable]]) -> Findings:
        """Every trial had the wrong rows. Keep a basic model that works at a length of its own."""
        options, (point, table) = self._options, misfits[0]
        count, width = table.values.shape
        if options.pad is not None and count < 3 and width - self._length not in (0, 1):
            return self._found(table, Rows(options))
        reason = misfit(table.values.shape, self._length, options)
        steady = all(len(each.values) == count for _, each in misfits)
        usable = options.basic and count > 1 and width == max(1, len(options.outputs))
        if steady and usable and not options.doubt and self._count(point, count) == count:
            self._cautions.append(f"It works at a length of {count:,}, but {reason}.")
            self._length = count
            return self._found(table, Rows(options))
        raise FormError(options.doubt or reason)

    def _untried(self, failures: Sequence[Failure]) -> Findings:
        """No trial worked. The model may yet, at other values, if its outputs can be guessed."""
        options, reason = self._options, failures[0].reason.rstrip(".")
        if options.doubt:
            raise FormError(options.doubt)
        if all(failure.of_form for failure in failures):
            raise FormError(reason)
        if not options.basic or options.shape in ("sample", "numbers"):
            raise FormError(
                f"it failed at its defaults and at each other point tried ({reason}): "
                "mend it, or give it defaults at which it works"
            )
        caution = f"It failed at its defaults and at each other point tried ({reason})."
        selection = Selection(options.outputs or ("x",))
        return Findings(selection, Rows(options), self._length, (), (caution,))
