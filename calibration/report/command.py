"""The shell command that makes a result again."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from abm_core.datafiles.names import plain
from abm_core.datasets import DATASETS, Dataset, as_dataset
from abm_core.user_models import moment_functions
from calibration.objectives.msm import MSM
from calibration.problem import Problem
from calibration.problem.links import model_argument, problem_fields
from calibration.settings import as_text
from calibration.study.base import Study

DATA_FILE = "target.csv"
_STEP, _UNIT = "step", "unit"  # its columns, beside the outputs
_BARE = re.compile(r"[\w+=:,./-][\w@+=:,./-]*", re.ASCII)
_EXPANDED = re.compile(r'["$`\\!]')  # even between double quotes, by one shell or another
_WORDS = re.compile(r"[^\W\d_]\w*( \w+)*")
# Headers that the reader would take for a missing value, a number or a time.
_RESERVED = {_STEP, _UNIT, "na", "nan", "null", "none", "inf", "infinity", "true", "false"}


def command_for(problem: Problem, run: Study | None) -> str:
    """Return the command for a run or, with none, for the checks of a problem."""
    name, flags = ("check", {}) if run is None else (run.command(), run.flags())
    if run is not None and run.seed != problem.seed:
        flags["search_seed"] = run.seed
    fields = problem_fields(problem) | flags
    del fields["model"]
    fields["time_step"] = 1 if problem.time_step is not None else ""  # the file counts in steps
    words = ["fitscape", name, _quoted(model_argument(problem.model))]
    if needs_file(problem):
        fields["data"] = DATA_FILE
    elif problem.data is not None and is_built_in(problem.data):
        fields |= {"data": problem.data.name, "target": ""}
    functions = problem.objective.functions if isinstance(problem.objective, MSM) else []
    if files := [name for name in map(_file_name, functions) if name]:
        fields["moments"] = f"./{files[0]}"
    for field, value in fields.items():
        if text := as_text(value):
            words.append(_flag(field.replace("_options", "_option").replace("_", "-"), text))
    if problem.data is not None and needs_file(problem):
        headers = _headers(problem)
        words += [_flag("column", name) for name in headers]
        words += [_flag("by", _UNIT)] if problem.data.panel else []
        errors = [] if problem.data.stated_errors is None else headers
        words += [_flag("errors", _error_column(name)) for name in errors]
    return "\n".join([" ".join(words), *(run.later_commands() if run else [])])


def _flag(name: str, text: str) -> str:
    if text.startswith("-"):
        return _quoted(f"--{name}={text}")
    return f"--{name} {_quoted(text)}"


def _quoted(word: str) -> str:
    """Quote so that sh, cmd.exe and PowerShell all read it, or else for this system's shell."""
    if _BARE.fullmatch(word):
        return word
    if not _EXPANDED.search(word):
        return f'"{word}"'
    if sys.platform == "win32":
        # It adds the outer quotes only where there is a space.
        return f'"{subprocess.list2cmdline([f" {word}"])[2:]}'
    return shlex.quote(word)


def _headers(problem: Problem) -> list[str]:
    """The outputs' names, or if any would be misread, numbered ones that are paired in order."""
    names = list(problem.outputs)
    plain_names = [plain(each) for name in names for each in (name, _error_column(name))]
    distinct = len(set(plain_names)) == len(plain_names)
    if distinct and all(map(_WORDS.fullmatch, names)) and not _RESERVED & set(plain_names):
        return names
    taken, prefix = {plain(output.name) for output in problem.model.outputs}, "x"
    while taken & set(headers := [f"{prefix}{n + 1}" for n in range(len(names))]):
        prefix += "0"
    return headers


def needs_file(problem: Problem) -> bool:
    """Whether the command reads its target from `DATA_FILE`."""
    return problem.data is not None and problem.shape != "numbers" and not is_built_in(problem.data)


def is_built_in(data: Dataset) -> bool:
    """Whether `--data NAME` gives this very data."""
    return data.name in DATASETS and data == as_dataset(data.name)


def target_table(problem: Problem) -> pd.DataFrame:
    """The target as the command reads it, with a column for each output."""
    setup, data, headers = problem.experiment, problem.data, _headers(problem)
    table = pd.DataFrame(setup.target[0], columns=headers)
    if data is not None and data.stated_errors is not None:
        table[list(map(_error_column, headers))] = data.stated_errors
    if data is not None and (data.clock is not None or problem.time_step is not None):
        table.insert(0, _STEP, setup.steps)
    if data is not None and data.panel is not None:
        table.insert(0, _UNIT, np.repeat(np.arange(1, len(data.sizes) + 1), data.sizes))
    return _with_origins(table) if _STEP in table else table


def _with_origins(table: pd.DataFrame) -> pd.DataFrame:
    """Give a blank row at step 0 to each unit that was first observed later."""
    units = table.groupby(_UNIT, sort=False) if _UNIT in table else [(0, table)]
    blanks = [
        rows.iloc[:1].filter([_UNIT, _STEP]).assign(**{_STEP: 0})
        for _, rows in units
        if rows[_STEP].iloc[0] > 0
    ]
    return pd.concat([table, *blanks]).sort_values(list(table.filter([_UNIT, _STEP])))


def _error_column(output: str) -> str:
    return f"{output} error"


def _file_name(token: str) -> str:
    return Path(moment_functions.describe(token)["source"]).name
