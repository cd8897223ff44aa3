"""Turns a rule for one step into a formula with no branch or loop, which every lane can follow.

The rule is run on symbols once for each way through its branches, and the results are merged.
"""

import contextlib
import dis
import traceback
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .faults import explain
from .purity import PureCopies
from .step_rules import StepRule, named_theta
from .symbols import LEAVES, MOST_PATHS, Graph, Node, Symbol, Trace, UntraceableError, is_number

_MOST_NODES = 4000  # of a formula; the time to compile grows faster than this


class StepFormula(NamedTuple):
    """One step, as plain data. Every other field but the last four counts into `nodes`.

    Attributes:
        nodes: each after those that it needs.
        start: each state variable's first value, which depends on the parameters alone.
        start_fault: 0, or the number of the fault that finding those met.
        state: each state variable's next value.
        outputs: what the step puts out.
        fault: 0, or the number of the fault that the step met.
        faults: what each is, counted from 1.
        names: of the outputs, if the rule gives any.
        shocks: how many a step takes.
        limits: (column, low, high) for each parameter beyond which the formula is not the rule.
    """

    nodes: Sequence[Node]
    start: Sequence[int]
    start_fault: int
    state: Sequence[int]
    outputs: Sequence[int]
    fault: int
    faults: Sequence[str]
    names: Sequence[str]
    shocks: int
    limits: Sequence[tuple[int, float, float]] = ()


def formula_of(rule: StepRule, entries: Mapping[str, Any], guarded: bool = True) -> StepFormula:
    """Trace a rule, whose PARAMETERS are `entries`. Raises UntraceableError if it cannot be.

    If it is `guarded`, the formula reports a fault wherever Python would raise.
    """
    if any(map(is_number, entries.values())):
        # A problem may fix a constant at another value, so it is a symbol wherever it can be.
        with contextlib.suppress(UntraceableError, Exception):
            return _formula(rule, entries, Graph(guarded), frozen=False)
    try:
        return _formula(rule, entries, Graph(guarded), frozen=True)
    except RecursionError:
        raise UntraceableError("it has too many operations, or a loop with no fixed end") from None
    except Exception as error:
        raise UntraceableError(f"it cannot be followed ({explain(error)})") from None


def _formula(rule: StepRule, entries: Mapping[str, Any], graph: Graph, frozen: bool) -> StepFormula:
    copies = PureCopies(rule.step)
    pure = StepRule(copies.of(rule.step, "step"), copies.of(rule.start, "START"), rule.shocks)
    theta_type, shapes = named_theta(tuple(entries)), []
    labels: set[tuple[str, ...]] = set()

    def theta(trace: Trace) -> Any:
        columns = enumerate(entries.values())
        return theta_type(*(_parameter(trace, *each, frozen) for each in columns))

    def started(trace: Trace) -> Sequence[Any]:
        shapes.append(state := pure.first_state(theta(trace)))
        return state

    def stepped(trace: Trace) -> Sequence[Any]:
        state = pure.shaped([trace.symbol("state", i) for i in range(len(start))], shapes[0])
        shocks = tuple(trace.symbol("shock", i) for i in range(rule.shocks))
        state, outputs, names = pure.advanced(theta(trace), state, shocks)
        labels.add(names)
        return [*state, *outputs]

    start_fault, *start = _Paths(graph, started).merged()
    fault, *results = _Paths(graph, stepped).merged()
    copies.check_unchanged()
    if len(labels) > 1:
        raise UntraceableError("its outputs are not always the same ones")
    nodes, place = _pruned(graph.nodes, [start_fault, *start, fault, *results])
    if len(nodes) > _MOST_NODES:
        raise UntraceableError(f"it has over {_MOST_NODES:,} operations in a step")
    start, results = [place[each] for each in start], [place[each] for each in results]
    state, outputs = results[: len(start)], results[len(start) :]
    limits = [(column, *ends) for column, ends in graph.limits.items()]
    details = graph.faults, labels.pop(), rule.shocks, limits
    return StepFormula(nodes, start, place[start_fault], state, outputs, place[fault], *details)


def _parameter(trace: Trace, column: int, entry: Any, frozen: bool) -> Any:
    """A symbol; but a choice or a `frozen` constant is its very value, so it can be looked up."""
    if isinstance(entry, str):  # a constant that has no other value
        return entry
    if is_number(entry) and frozen:
        trace.graph.limits[column] = float(entry), float(entry)
        return entry
    symbol = trace.symbol("theta", column)
    if isinstance(entry, bool):
        return bool(symbol)
    if isinstance(entry, int):
        symbol.values = range(entry, entry + 1)
    if isinstance(entry, Mapping) and "choices" in entry:
        symbol.values = range(len(entry["choices"]))
        return entry["choices"][symbol.__index__()]
    if isinstance(entry, Mapping) and entry.get("integer"):
        symbol.values = range(int(entry["low"]), int(entry["high"]) + 1)
    return symbol


class _Paths:
    """Every way through a function of a trace."""

    def __init__(self, graph: Graph, function: Callable[[Trace], Sequence[Any]]) -> None:
        self._graph, self._function, self._count = graph, function, 0

    def merged(self) -> list[int]:
        """The places of the fault, and of each of the function's results."""
        places = self._beyond(*self._run([]), 0)
        if len(places) == 1 and self._graph.faults:
            raise UntraceableError(f"it always fails ({self._graph.faults[-1]})")
        return places

    def _run(self, answers: Sequence[bool]) -> tuple[Trace, list[int]]:
        self._count += 1
        if self._count > MOST_PATHS:
            raise UntraceableError(
                f"there are over {MOST_PATHS:,} ways through its branches and choices, "
                "where min, max or numpy.where would add none"
            )
        trace = Trace(self._graph, answers)
        try:
            results: list[Symbol] = [trace.lifted(each) for each in self._function(trace)]
        except Exception as error:
            if not _is_meant(error):
                raise
            trace.fail(True, explain(error))
            results = []
        return trace, [trace.fault.place, *(each.place for each in results)]

    def _beyond(self, trace: Trace, places: list[int], settled: int) -> list[int]:
        """Merge a path with all that leave it after its first `settled` branches."""
        branches = list(trace.branches.items())
        for depth in reversed(range(settled, len(branches))):
            condition, (_, used) = branches[depth]
            answers = [answer for _, (answer, _) in branches[:depth]]
            others = self._beyond(*self._run([*answers, False]), depth + 1)
            # A path that raised has only its fault, and the other's results will do.
            places, others = places + others[len(places) :], others + places[len(others) :]
            earlier = {place for place, order in trace.used.items() if order < used}
            join = _Join(self._graph, condition, earlier)
            places = [join.of(*pair) for pair in zip(places, others, strict=True)]
        return places


class _Join:
    """Chooses between two sides of a branch as early as it can, so that what follows is shared."""

    def __init__(self, graph: Graph, condition: int, earlier: set[int]) -> None:
        self._graph, self._condition, self._earlier = graph, condition, earlier
        self._joined: dict[tuple[int, int], int] = {}

    def of(self, yes: int, no: int) -> int:
        if yes == no:
            return yes
        if (yes, no) not in self._joined:
            (operation, *left), (other, *right) = self._graph.nodes[yes], self._graph.nodes[no]
            if operation == other and operation not in LEAVES and not {yes, no} & self._earlier:
                node = (operation, *map(self.of, left, right))
            else:
                node = ("select", self._condition, yes, no)
            self._joined[yes, no] = self._graph.place(*node)
        return self._joined[yes, no]


def _is_meant(error: Exception) -> bool:
    """Whether the rule's own `raise` or `assert` made it, and not a symbol out of place."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    own = set(frame.f_builtins) == {"__import__"}  # as only a pure copy's are
    return own and dis.opname[frame.f_code.co_code[frame.f_lasti]] == "RAISE_VARARGS"


def _pruned(nodes: Sequence[Node], wanted: Sequence[int]) -> tuple[list[Node], dict[int, int]]:
    """The nodes that the wanted ones need, and the new place of each."""
    needed = set(wanted)
    for old in reversed(range(len(nodes))):
        if old in needed and nodes[old][0] not in LEAVES:
            needed.update(nodes[old][1:])
    place = {old: new for new, old in enumerate(sorted(needed))}
    kept = (nodes[old] for old in place)
    return [n if n[0] in LEAVES else (n[0], *(place[a] for a in n[1:])) for n in kept], place
