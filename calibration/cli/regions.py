"""Learn which parameter values meet a criterion, and save the run."""

import argparse
from typing import Any

from tqdm import tqdm

from abm_core import InputError
from abm_core.errors import whole_number
from calibration.cli.flags import add_problem_flags, add_run_flags, problem_from
from calibration.cli.output import note, print_json, writable, write_file
from calibration.cli.study import save_and_finish
from calibration.problem.links import read_pairs
from calibration.regions.criteria import CRITERIA, criterion_for
from calibration.regions.learner import BoostedTrees
from calibration.regions.study import DEFAULT_BUDGET, Regions
from calibration.regions.tables import Verification
from calibration.regions.wording import no_boundary
from calibration.runs.exchange import spreadsheet_csv


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_flags(parser)
    add = parser.add_argument
    pairs: dict[str, Any] = {"action": "append", "default": [], "metavar": "NAME=VALUE"}
    add("--criterion", metavar="C", help=f"{', '.join(CRITERIA)} (default: the model's own)")
    add("--criterion-option", **pairs, help="such as threshold=30, level=0.01 or growth=0.005")
    add("--method-option", **pairs, help="such as labels=real, test=0.5 or baseline=off")
    add(
        "--budget",
        default=DEFAULT_BUDGET,
        metavar="N",
        help="points to learn from; test and baseline points come on top (default: %(default)s)",
    )
    add("--verify", default=0, metavar="N", help="simulate so many predicted positives")
    add("--export", metavar="FILE", help="write the predicted positives as CSV")
    add_run_flags(parser)


def execute(arguments: argparse.Namespace) -> None:
    problem = problem_from(arguments)
    criterion = criterion_for(problem, arguments.criterion)
    criterion = criterion.with_settings(read_pairs(arguments.criterion_option))
    method = BoostedTrees().with_settings(read_pairs(arguments.method_option))
    regions = Regions(
        problem, criterion, arguments.budget, arguments.search_seed or problem.seed, method=method
    )
    count = whole_number("the number to verify", arguments.verify, 0, method.pool)
    path = None if arguments.export is None else writable(arguments.export)
    save_and_finish(regions, arguments)
    if trouble := no_boundary(regions.evidence):
        raise InputError(trouble)
    verified = _verified(regions, count) if count else None
    if arguments.json:
        result = {"id": regions.id, "method": method.name, **regions.result()}
        if verified:
            result["verified"] = {name: getattr(verified, name) for name in verified._fields[1:]}
        print_json(result)
    else:
        print(f"Run {regions.id}: {regions.in_words()}")
        if verified:
            print(verified.in_words())
    if path is not None:
        table = verified.table if verified else regions.positives()
        write_file(path, spreadsheet_csv(table))
        note(f"Wrote {len(table):,} predicted positives to {path}.")


def _verified(regions: Regions, count: int) -> Verification:
    with tqdm(desc="Verifying", total=count, leave=False) as bar:
        for verified in regions.verifying(count):
            bar.update(verified.simulated - bar.n)
    return verified
