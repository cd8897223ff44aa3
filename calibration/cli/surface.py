"""Print the fitness on a grid over one or two parameters, as CSV."""

import argparse
import sys

import numpy as np

from abm_core.arrays import Floats
from calibration.cli.flags import add_problem_flags, problem_from
from calibration.cli.output import note, print_json
from calibration.problem.links import read_values, write_pairs
from calibration.study.columns import typed_table, with_columns
from calibration.surfaces import Surface, grid_points, surface


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_flags(parser)
    add = parser.add_argument
    add("--points", metavar="N", help="on each axis (default: 65, or 25 with the others refitted)")
    add("--over", metavar="a,b", help="the one or two free parameters that vary (default: all)")
    add("--others", default="held", metavar="held|refit", help="what the other free ones do")
    add("--through", metavar="a=1,b=2", help="where they are held; a simulated target stays put")
    add("--emulate", default=0, metavar="N", help="refit on an emulator of so many points")


def execute(arguments: argparse.Namespace) -> None:
    problem = problem_from(arguments)
    grid = surface(
        problem,
        arguments.points,
        over=arguments.over,
        others=arguments.others,
        through=arguments.through and read_values(problem.model, arguments.through),
        emulate=arguments.emulate,
        progress=True,
    )
    emulation = {"emulated_from": grid.emulated_from, "emulation_error": grid.emulation_error}
    if grid.emulated_from:
        note(
            f"Emulated from {grid.emulated_from} points. At the last cells tested it was typically "
            f"off by a factor of {grid.emulation_error:.2g}."
        )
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
                **({} if grid.points is None else {"refitted": _refitted(grid, grid.points)}),
                **(emulation if grid.emulated_from else {}),
            }
        )
        return
    columns = [problem.free.index(name) for name in grid.names]
    rows = grid_points(grid.axes, columns, grid.through) if grid.points is None else grid.points
    results: dict[str, object] = {"fitness": grid.values.ravel()}
    if grid.feasible is not None:  # an empty fitness would otherwise read as a failure
        results["ruled_out"] = grid.ruled_out.ravel()
    table = with_columns(
        typed_table(problem.parameters, rows.reshape(-1, problem.dimension)), results
    )
    table.to_csv(sys.stdout, index=False, lineterminator="\n")
    barred = f", and {ruled_out:,} were ruled out" if ruled_out else ""
    note(
        f"Lowest fitness {lowest:.6g} at {write_pairs(minimum)}; {failed:,} points failed{barred}."
    )


def _refitted(grid: Surface, points: Floats) -> dict[str, object]:
    """Each refitted parameter's values, shaped as the fitness."""
    return {
        each.name: np.vectorize(each.value, [object])(points[..., column]).tolist()
        for column, each in enumerate(grid.problem.parameters)
        if each.name not in grid.names
    }
