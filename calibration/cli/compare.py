"""Run several methods over repeated seeds, and say which does best."""

import argparse
import math
from typing import Any

from calibration.cli.flags import add_budget_flags, add_problem_flags, problem_from
from calibration.cli.output import note, print_json
from calibration.comparison.contest import DEFAULT_RUNS, Comparison, compare
from calibration.comparison.standings import (
    Standing,
    exhaustion_in_words,
    misleading_fitness,
    remarks_on,
    standings,
    terms_in_words,
)
from calibration.comparison.table import standings_table
from calibration.inference import SAMPLERS
from calibration.search import METHODS, method_for


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_flags(parser)
    add_budget_flags(parser)
    add = parser.add_argument
    add(
        "--methods",
        metavar="a,b",
        help=f"{', '.join([*METHODS, *SAMPLERS])} (default: the first, and random). Each may be "
        "followed by terms of its own, as in bo:kde:repetitions=10 or mcmc:budget=5000",
    )
    add("--posterior-budget", metavar="N", help="of each posterior method (default: its own)")
    add("--runs", default=DEFAULT_RUNS, metavar="K", help="seeds a method (default: %(default)s)")
    add("--design", metavar="sobol|lhs|random", help="of the initial points (default: sobol)")


def execute(arguments: argparse.Namespace) -> None:
    problem = problem_from(arguments)
    methods = arguments.methods
    if methods is None:
        methods = [method_for(problem.objective, None), "random"]
    sizes = (arguments.runs, arguments.budget, arguments.initial)
    choices = {"design": arguments.design, "posterior_budget": arguments.posterior_budget}
    comparison = compare(problem, methods, *sizes, **choices, progress=True)
    results = standings(comparison)
    for remark in remarks_on(comparison):
        note(f"Warning: {remark}")
    if arguments.json:
        by_method = {standing.method: standing for standing in results}
        print_json({m.name: _plain(comparison, by_method[m]) for m in comparison.methods})
        return
    print(standings_table(comparison, results).to_string(index=False))
    if words := exhaustion_in_words(comparison) or terms_in_words(comparison):
        print(words)
    if warning := misleading_fitness(comparison, results):
        print(warning)


def _plain(comparison: Comparison, standing: Standing) -> dict[str, Any]:
    return {
        "seeds": [trial.problem.seed for trial in comparison.trials_of(standing.method)],
        "best_values": standing.best_values,
        "losses": standing.losses,
        "seconds": standing.seconds,
        "simulations": standing.simulations,
        "evaluations_saved": standing.saved,
        "fitness_p": standing.fitness_p,
        "loss_p": math.nan if comparison.problem.truth is None else standing.loss_p,
    }
