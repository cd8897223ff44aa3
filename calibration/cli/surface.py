"""Print the fitness on a grid over one or two parameters, as CSV."""

import argparse
import sys

import numpy as np

from calibration.cli.flags import add_problem_flags, problem_from
from calibration.cli.output import note, print_json
from calibration.problem.links import write_pairs
from calibration.study.columns import typed_table, with_columns
from calibration.surfaces import grid_points, surface


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_flags(parser)
    parser.add_argument("--points", default=65, metavar="N", help="on each axis (default: 65)")


def execute(arguments: argparse.Namespace) -> None:
    grid = surface(problem_from(arguments), arguments.points, progress=True)
    minimum = grid.problem.named(grid.minimum)
    lowest, failed, ruled_out = np.nanmin(grid.values), grid.failed.sum(), grid.ruled_out.sum()
    if arguments.json:
        axes = zip(grid.parameters, grid.axes, strict=True)
        print_json(
            {
                "axes": {each.name: list(map(each.value, axis.tolist())) for each, axis in axes},
                "values": grid.values,
                "best": minimum,
                "best_value": lowest,
                "failed": failed,
                "ruled_out": ruled_out,
            }
        )
        return
    rows = grid_points(grid.axes, range(len(grid.axes)), grid.through)
    results: dict[str, object] = {"fitness": grid.values.ravel()}
    if grid.feasible is not None:  # an empty fitness would otherwise read as a failure
        results["ruled_out"] = grid.ruled_out.ravel()
    table = with_columns(typed_table(grid.parameters, rows), results)
    table.to_csv(sys.stdout, index=False, lineterminator="\n")
    barred = f", and {ruled_out:,} were ruled out" if ruled_out else ""
    note(
        f"Lowest fitness {lowest:.6g} at {write_pairs(minimum)}; {failed:,} points failed{barred}."
    )
