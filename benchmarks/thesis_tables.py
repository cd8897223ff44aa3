"""The thesis's Table 6, which holds its Table 5, and Rougier's closing race: presets of Compare."""

import os

from benchmarks.table import Table
from calibration import compare
from calibration.comparison.standings import remarks_on, standings
from calibration.comparison.table import standings_table
from calibration.comparison.thesis import PRESETS, Preset
from calibration.problem.links import read_problem

_SIZES = ("runs", "budget", "initial", "design", "posterior_budget")


def run() -> list[Table]:
    return [_table(each) for each in PRESETS if "Table 6" in each.title or "Buckets" in each.title]


def _table(preset: Preset) -> Table:
    title, fields = preset
    sizes: dict = {name: fields[name] for name in _SIZES if name in fields}
    sizes["runs"] = os.environ.get("RUNS", sizes["runs"])  # fewer than the thesis's ten, for speed
    comparison = compare(read_problem(fields), fields["methods"], **sizes)
    table = standings_table(comparison, standings(comparison))
    caption = " ".join([f"{title}.", *remarks_on(comparison)])
    return Table(caption, list(table.columns), table.to_numpy().tolist())
