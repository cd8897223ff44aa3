"""Which columns of a model's table are its outputs."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from abm_core.errors import quoted
from abm_core.user_models.declarations import Options
from abm_core.user_models.worker.faults import FormError, nearest
from abm_core.user_models.worker.tables import ReturnedTable

_CLOCKS = ("t", "time", "times", "step", "steps", "tick", "ticks", "timestep", "time_step")
_COUNTERS = ("period", "day", "week", "month", "quarter", "year", "iteration", "generation")
_LABELS = ("index", "id", "agentid", "agent_id", "unique_id", "unnamed: 0")
TRIAL_SEED = 1


@dataclass(frozen=True)
class Selection:
    """The outputs, and where they come from.

    Attributes:
        sources: the table's name for each output; empty if they are taken by position.
        reordered: whether they are in another order than the table's.
        lying: whether its one series comes as a row.
    """

    outputs: tuple[str, ...]
    sources: tuple[str, ...] = ()
    reordered: bool = False
    remarks: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    lying: bool = False

    def of(self, table: ReturnedTable) -> Floats:
        """Return (rows, outputs), or raise FormError."""
        table = upright(table) if self.lying else table
        wanted, values = self.sources or self.outputs, table.values
        # Names are followed wherever there are some, even if the trial saw none.
        if table.names and (self.sources or any(_find(name, table.names) for name in wanted)):
            found = [_find(name, table.names) for name in wanted]
            if not all(found):
                missing = quoted(wanted[found.index("")])
                raise FormError(
                    f"the model returned no column of numbers named {missing}: "
                    "list in OUTPUTS those that it returns at every point"
                )
            return values[:, [table.names.index(name) for name in found]]
        if values.shape[1] != len(wanted):
            raise FormError(
                f"the model returned shape {values.shape}, not {len(values), len(wanted)}: "
                "return one column for each output"
            )
        return values


def upright(table: ReturnedTable) -> ReturnedTable:
    """Turn a single row without names into a column."""
    lying = len(table.values) == 1 and not table.names
    return table._replace(values=table.values.T) if lying else table


def select(table: ReturnedTable, options: Options, unbounded: Collection[str] = ()) -> Selection:
    """Choose the outputs from a trial's table, but none of `unbounded`; or raise FormError."""
    width, key = table.values.shape[1], options.key("OUTPUTS")
    if table.names:
        return _declared(table, options) if options.outputs else _all(table, unbounded)
    if not options.outputs:
        return Selection(("x",) if width == 1 else tuple(f"x{n + 1}" for n in range(width)))
    if len(options.outputs) != width:
        raise FormError(
            f"the model returned shape {table.values.shape}, and {key} lists "
            f"{len(options.outputs)}: return one column for each name"
        )
    return Selection(options.outputs)


def _declared(table: ReturnedTable, options: Options) -> Selection:
    outputs, key = options.outputs, options.key("OUTPUTS")
    found = tuple(_find(name, table.names) for name in outputs)
    if all(found):
        if len(set(found)) < len(found):
            raise FormError(f"{key} lists one column twice: remove one")
        places = [table.names.index(name) for name in found]
        return Selection(outputs, found, reordered=places != sorted(places))
    missing = outputs[found.index("")]
    if _find(missing, table.unread):
        raise FormError(f"its column {quoted(missing)} is not numbers: remove it from {key}")
    as_labels = not any(found) and len(outputs) == len(table.names)
    if as_labels and options.basic and not table.numbers and not table.unread:
        caution = (
            f"{key} ({_listed(outputs)}) matches none of the model's columns "
            f"({_listed(table.names)}), so it labels them in order: give both the same names."
        )
        quiet = len(outputs) == 1 and options.program  # naming a header's one column is no slip
        return Selection(outputs, table.names, cautions=() if quiet else (caution,))
    raise FormError(
        f"{key} lists {quoted(missing)}{nearest(missing, table.names)}, and the model's columns "
        f"are {_listed(table.names)}: list names from among those"
    )


def _all(table: ReturnedTable, unbounded: Collection[str]) -> Selection:
    columns = dict(zip(table.names, table.values.T, strict=True))
    remarks, cautions = [], []
    if table.unread:
        what = "a number" if table.numbers else "a column of numbers"
        remarks.append(f"Left out, as not {what}: {_listed(table.unread)}.")
    for name, values in list(columns.items()):
        if len(columns) == 1:
            break
        if name in unbounded:
            del columns[name]
            remarks.append(f"The reporter {quoted(name)} is left out: it is not always finite.")
        elif name.casefold() == "seed" and (values == TRIAL_SEED).all():
            del columns[name]
            remarks.append(f"The column {quoted(name)} repeats the seed, so it is left out.")
        elif len(values) > 1 and np.isfinite(values).all() and (gaps := np.diff(values)).min() > 0:
            even = np.allclose(gaps, gaps[0], rtol=1e-2)
            if even and name.casefold() in _CLOCKS + _COUNTERS + _LABELS:
                del columns[name]
                remarks.append(f"The column {quoted(name)} counts the rows, so it is left out.")
            elif name != "T" and name.casefold() in _CLOCKS:  # T is as often a temperature
                del columns[name]
                cautions.append(
                    f"The column {quoted(name)} is left out and each row counts as one step, "
                    "although its times are uneven: return the state at even times."
                )
    return Selection(tuple(columns), tuple(columns), False, tuple(remarks), tuple(cautions))


def _find(name: str, names: Sequence[str]) -> str:
    """The one column of this name, in any case; "" if there is none."""
    alike = [each for each in names if each.casefold() == name.casefold()]
    return name if name in alike else alike[0] if len(alike) == 1 else ""


def _listed(names: Iterable[str]) -> str:
    return ", ".join(map(quoted, names))
