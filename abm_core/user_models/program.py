"""A model that is a program in any language, described by a TOML file."""

import hashlib
import os
import shutil
import sys
import tomllib
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from abm_core.errors import InputError, known_name, quoted, whole_number
from abm_core.parameters import Parameter
from abm_core.user_models.base import UserModel
from abm_core.user_models.declarations import read_parameters
from abm_core.user_models.inputs import Inputs
from abm_core.user_models.processes import Recipe
from abm_core.user_models.worker.programs import PLACEHOLDER

_KEYS = ("command", "parameters", "output", "time_limit", "files", "title", "summary", "cache")
_OPTION_KEYS = ("pad", "length", "steps", "shape", "mechanism")
_OUTPUT_KEYS = ("names", "columns", "header", "skip", "separator")
_GIVEN = ("length", "seed", "output", "python")
_LARGE_FILE = 2**20


class Program(UserModel):
    """A program cannot be snapshotted, so it refuses to run once its files have changed."""

    def __init__(self, path: Path, name: str) -> None:
        content = path.read_bytes()
        try:
            declared = tomllib.loads(content.decode("utf-8-sig"))
        except ValueError as error:
            raise InputError(f"It is not valid TOML ({error}).") from None
        if "feasible" in declared:
            raise InputError(
                "A TOML file holds no code, so no feasible: call the program from a Python file."
            )
        declared = {k.lower() if k.lower() in _OPTION_KEYS else k: v for k, v in declared.items()}
        for key in declared:
            known_name("key", key, _KEYS + _OPTION_KEYS)
        if not isinstance(declared.get("cache", True), bool):
            raise InputError("Give cache as true or false.")
        if not declared.get("parameters"):
            raise InputError("Give it a [parameters] table, with lines such as a = [0, 1, 0.5].")
        parameters = read_parameters(declared["parameters"])
        command = _command(declared.get("command"), parameters, path.parent)
        output = _output(declared.get("output", {}))
        outputs = output.pop("names")
        self._files = _named_files(path.parent, command, declared.get("files", []))
        self._digests = [hashlib.sha256(content).hexdigest(), *map(_digest, self._files)]
        fingerprint = hashlib.sha256("".join(self._digests).encode()).hexdigest()
        plain = {"path": str(path), "command": command, "output": output}
        recipe = Recipe(fingerprint, plain)
        declared |= {
            "outputs": outputs,
            "program": True,
            "basic": all(isinstance(entry, list) for entry in declared["parameters"].values()),
            "takes_length": any("length" in _placeholders(word) for word in command),
        }
        super().__init__(name, declared, recipe, self._refuse_edited, Inputs(path, {}, self._files))

    def edited(self) -> bool:
        """Whether the TOML file, or any file that it names, has changed."""
        try:
            return [*map(_digest, [Path(self.source), *self._files])] != self._digests
        except OSError:
            return True

    def _refuse_edited(self) -> None:
        if self.edited():
            raise InputError(
                f"The model {quoted(self.name)} has changed since this work began: "
                "restore its files, or start again."
            )


def _words(what: str, value: Any) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(word, str) for word in value):
        raise InputError(f'Give {what} as a list of strings, such as ["a", "b"].')
    return value


def _placeholders(word: str) -> dict[str, str]:
    """The names in an argument, each with its format."""
    return dict(PLACEHOLDER.findall(word))


def _command(declared: Any, parameters: Sequence[Parameter], folder: Path) -> list[str]:
    names = [parameter.name for parameter in parameters]
    command = _words("the command, which no shell reads,", declared or None)
    for name in set(names) & set(_GIVEN):
        raise InputError(f"Rename the parameter {quoted(name)}: Fitscape fills in {{{name}}}.")
    used = [name for word in command for name in _placeholders(word)]
    for name in used:
        known_name("placeholder", name, [*names, *_GIVEN])
    for name in names:
        if name not in used:
            raise InputError(f"The command never passes {quoted(name)}: add {{{name}}} to it.")
    for each in parameters:
        is_text = any(isinstance(choice, str | bool) for choice in each.choices)
        if is_text and any(_placeholders(word).get(each.name) for word in command):
            raise InputError(f"{quoted(each.name)} is text, so write plain {{{each.name}}} for it.")
    program = command[0]
    if program == "{python}" or (Path(program).name == program and shutil.which(program)):
        return command
    # Windows leaves out a program's ending, and would take a Unix build beside it for one.
    endings = os.environ.get("PATHEXT", ".EXE").lower().split(";") * (sys.platform == "win32")
    for ending in [*endings, ""]:
        if shutil.which(found := f"{folder / program}{ending}"):
            return [found, *command[1:]]
    raise InputError(f"The program {quoted(program)} is missing, or is not executable.")


def _output(declared: Any) -> dict[str, Any]:
    if not isinstance(declared, Mapping):
        raise InputError("Give its output as an [output] table.")
    for key in declared:
        known_name("[output] key", key, _OUTPUT_KEYS)
    columns, separator = declared.get("columns", []), declared.get("separator", "")
    if not isinstance(columns, list):
        raise InputError("Give the columns as a list of names, or of numbers from 1.")
    columns = [c if isinstance(c, str) else whole_number("a column", c, 1, 10**6) for c in columns]
    named = [column for column in columns if isinstance(column, str)]
    header = declared.get("header", True if named else None)
    if not isinstance(header, bool | None):
        raise InputError("Give header as true or false.")
    if not isinstance(separator, str) or len(separator) > 1:
        raise InputError(f"The separator must be one character, not {quoted(separator)}.")
    return {
        "names": declared.get("names", named if named and named == columns else None),
        "columns": columns,
        "renamed": bool(columns) and "names" in declared,
        "header": header,
        "separator": separator,
        "skip": whole_number("skip", declared.get("skip", 0), 0, 10**6),
    }


def _named_files(folder: Path, command: Sequence[str], listed: Any) -> list[Path]:
    files = [folder / name for name in _words("files", listed)]
    for file in files:
        if not file.is_file():
            raise InputError(f"The file {quoted(file.name)} is missing: mend the list of files.")
    words = [folder / word.rpartition("=")[2] for word in command]
    # Unlike Path.is_file, this does not raise for an argument too long to be a name.
    return [file for file in words if os.path.isfile(file)] + files  # noqa: PTH113


def _digest(path: Path) -> str:
    status = path.stat()
    if status.st_size < _LARGE_FILE:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    return _large_digest(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@lru_cache(maxsize=64)
def _large_digest(path: Path, stamp: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
