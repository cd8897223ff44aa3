"""The shell command that makes a result again."""

import shlex

import pandas as pd

from abm_core.datasets import DATASETS, Dataset, as_dataset
from calibration.links import model_argument, problem_fields, write_pairs
from calibration.problem import Problem
from calibration.runs.record import Saved
from calibration.runs.run import Run
from calibration.settings import as_text

DATA_FILE = "target.csv"


def command_for(problem: Problem, run: Saved | None) -> str:
    """Return the command for a run or, with none, for the checks of a problem."""
    name = "check" if run is None else "calibrate" if isinstance(run, Run) else run.kind
    flags: dict[str, object] = {}
    if run is not None:
        flags = _search_flags(run) if isinstance(run, Run) else run.flags()
        seed = run.search.plan.seed if isinstance(run, Run) else run.seed
        flags |= {"search_seed": seed} if seed != problem.seed else {}
    fields = problem_fields(problem) | flags
    del fields["model"]
    words = ["fitscape", name, shlex.quote(model_argument(problem.model))]
    if problem.data is not None:
        fields["data"] = problem.data.name if is_built_in(problem.data) else DATA_FILE
    for field, value in fields.items():
        if text := as_text(value):
            flag = field.replace("_options", "_option").replace("_", "-")
            words.append(f"--{flag}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}")
    if problem.data is not None and not is_built_in(problem.data):
        words += [f"--column {shlex.quote(name)}" for name in target_table(problem).columns]
    command = " ".join(words)
    if isinstance(run, Run) and run.budget > run.search.plan.budget:
        command += f"\nfitscape resume ID --budget {run.budget}  # with the id just printed"
    return command


def _search_flags(run: Run) -> dict[str, object]:
    return {
        "method": run.method.name,
        "method_options": write_pairs(run.method.changes),
        "budget": run.search.plan.budget,
        "initial": run.search.plan.initial,
        "workers": run.batch if run.batch > 1 else "",
    }


def is_built_in(data: Dataset) -> bool:
    """Whether `--data NAME` gives this very data."""
    return data.name in DATASETS and data == as_dataset(data.name)


def target_table(problem: Problem) -> pd.DataFrame:
    """The target as the command reads it, each column named after its output."""
    return pd.DataFrame(problem.experiment.target[0], columns=problem.experiment.output_names)
