"""Search for the best parameters, and save the run."""

import argparse

from abm_core.workers import worker_count
from calibration.cli.flags import (
    add_budget_flags,
    add_method_flags,
    add_problem_flags,
    problem_from,
)
from calibration.cli.output import print_json
from calibration.links import read_pairs
from calibration.runs.belief import believed_best
from calibration.runs.run import Run
from calibration.runs.store import checked_name, save_run
from calibration.search import METHODS, method_for


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_flags(parser)
    add_budget_flags(parser)
    add_method_flags(parser, METHODS, "kernel=rbf or acquisition=thompson")


def execute(arguments: argparse.Namespace) -> None:
    problem = problem_from(arguments)
    method = method_for(problem.objective, arguments.method).with_settings(
        read_pairs(arguments.method_option)
    )
    run = Run(
        problem, method, arguments.budget, arguments.initial, problem.seed, batch=worker_count()
    )
    problem.prepare()
    run.name = checked_name(arguments.name)
    save_run(run)
    print_run(run.finish(progress=True), as_json=arguments.json)


def print_run(run: Run, *, as_json: bool) -> None:
    """Print a run's result."""
    problem = run.problem
    believed = believed_best(run)
    believed_point = believed and dict(zip(problem.free, believed.point.tolist(), strict=True))
    if as_json:
        print_json(
            {
                "id": run.id,
                "method": run.method.name,
                "best": run.best,
                "best_value": run.best_value,
                "believed_best": believed_point,
                "believed_value": believed and believed.value,
                "loss": run.loss,
                "middle_loss": problem.middle_loss,
                "evaluations": len(run.steps),
                "failed": run.failed,
            }
        )
        return
    print(f"Run {run.id}: {run.method.name}, {len(run.steps)} evaluations, {run.failed} failed")
    width = max(map(len, problem.free))
    for name, value in run.best.items():
        truth = "" if problem.truth is None else f"  (truth {problem.fixed[name]:g})"
        belief = f"  (emulator's best {believed_point[name]:.6g})" if believed_point else ""
        print(f"  {name:<{width}}  {value:>12.6g}{truth}{belief}")
    print(f"Fitness {run.best_value:.6g}")
    if run.loss is not None:
        print(f"Loss {run.loss:.4f} (guessing the middle of the box: {problem.middle_loss:.4f})")
    if believed:
        print(believed.why)
