"""Draw from the posterior of the free parameters, and save the run."""

import argparse

from calibration.cli.check import print_card
from calibration.cli.flags import add_method_flags, add_problem_flags, problem_from
from calibration.cli.output import print_study
from calibration.cli.study import save_and_finish
from calibration.inference import SAMPLERS, sampler_for
from calibration.inference.hold_out import hold_out, steps_to_fit
from calibration.inference.posterior import Posterior
from calibration.problem.links import read_pairs
from calibration.settings import names_in


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_flags(parser)
    add_method_flags(parser, SAMPLERS, "tolerance=2 or adjustment=none")
    add = parser.add_argument
    add("--budget", metavar="N", help="points to simulate (default: the method's own)")
    add(
        "--prior",
        action="append",
        default=[],
        metavar="NAME=LAW",
        help="uniform (the default, on the parameter's scale), normal:MEAN:SD, beta:A:B, "
        "loguniform or lognormal:MEAN:SD (of the natural log), within the bounds",
    )
    add("--rivals", default="", metavar="a,b", help="other models for abc-smc to choose among")
    add(
        "--hold-out",
        nargs="?",
        const="half",
        metavar="STEPS",
        help="for a path: also fit its first steps alone (default: half), and test on the rest",
    )


def execute(arguments: argparse.Namespace) -> None:
    problem = problem_from(arguments)
    method = sampler_for(problem, arguments.method)
    posterior = Posterior(
        problem,
        method.with_settings(read_pairs(arguments.method_option)),
        arguments.budget,
        arguments.search_seed or problem.seed,
        priors=read_pairs(arguments.prior),
        rivals=names_in("the rivals", arguments.rivals),
    )
    steps = None
    if arguments.hold_out is not None:
        steps = steps_to_fit(problem, None if arguments.hold_out == "half" else arguments.hold_out)
    save_and_finish(posterior, arguments)
    if steps is None:
        print_study(posterior, as_json=arguments.json)
        return
    card = hold_out(posterior, steps)
    more = {"hold_out": card.facts | {"status": card.status}}
    print_study(posterior, as_json=arguments.json, more=more)
    if not arguments.json:
        print_card(card)
