"""The shell command that makes a result again."""

import shlex

import pandas as pd

from abm_core.datasets import DATASETS, Dataset, as_dataset
from calibration.problem import Problem
from calibration.problem.links import model_argument, problem_fields
from calibration.settings import as_text
from calibration.study.base import Study

DATA_FILE = "target.csv"


def command_for(problem: Problem, run: Study | None) -> str:
    """Return the command for a run or, with none, for the checks of a problem."""
    name, flags = ("check", {}) if run is None else (run.command(), run.flags())
    if run is not None and run.seed != problem.seed:
        flags["search_seed"] = run.seed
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
    return "\n".join([" ".join(words), *(run.later_commands() if run else [])])


def is_built_in(data: Dataset) -> bool:
    """Whether `--data NAME` gives this very data."""
    return data.name in DATASETS and data == as_dataset(data.name)


def target_table(problem: Problem) -> pd.DataFrame:
    """The target as the command reads it, each column named after its output."""
    return pd.DataFrame(problem.experiment.target[0], columns=problem.experiment.output_names)
