"""Print the fitness on a grid over one or two parameters, as CSV."""

import argparse
import sys

import numpy as np
import pandas as pd

from calibration.cli.flags import add_problem_flags, problem_from
from calibration.cli.output import note, print_json
from calibration.problem.links import write_pairs
from calibration.surfaces import surface


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_flags(parser)
    parser.add_argument("--points", default=65, metavar="N", help="on each axis (default: 65)")


def execute(arguments: argparse.Namespace) -> None:
    grid = surface(problem_from(arguments), arguments.points, progress=True)
    minimum = dict(zip(grid.names, grid.minimum.tolist(), strict=True))
    lowest, failed = np.nanmin(grid.values), np.isnan(grid.values).sum()
    if arguments.json:
        print_json(
            {
                "axes": dict(zip(grid.names, grid.axes, strict=True)),
                "values": grid.values,
                "best": minimum,
                "best_value": lowest,
                "failed": failed,
            }
        )
        return
    index = pd.MultiIndex.from_product([axis.tolist() for axis in grid.axes], names=grid.names)
    pd.DataFrame({"fitness": grid.values.ravel()}, index).to_csv(sys.stdout, lineterminator="\n")
    note(f"Lowest fitness {lowest:.6g} at {write_pairs(minimum)}; {failed:,} points failed.")
