"""What the commands' source tells without being imported, which takes a second."""

import ast
import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from abm_core.errors import InputError, nearest_name, quoted

_FOLDER = Path(__file__).parent
_NAME = r"[a-z][a-z0-9-]*"


def summary_of(module: str) -> str | None:
    """A module's docstring; None if there is no such module here."""
    file = _FOLDER / f"{module}.py"
    return ast.get_docstring(ast.parse(file.read_bytes())) if file.exists() else None


def refuse_unknown_flags(words: Sequence[str], command: str) -> None:
    """Raise for a flag that no command has. The parser finds one that belongs to another."""
    text = "".join(file.read_text(encoding="utf-8") for file in _FOLDER.glob("*.py"))
    flags = {*re.findall(rf'"(--{_NAME})"', text), "--help"}
    # A flag may be made from the name of a field.
    flags |= {f"--{name}" for name in re.findall(rf'\badd\(\s*"({_NAME})"', text)}
    for word in takewhile("--".__ne__, words):
        if re.fullmatch(r"--\S+", word) and (flag := word.partition("=")[0]) not in flags:
            nearest = nearest_name(flag, flags, likeness=0.75)
            mend = f"did you mean {nearest}? See" if nearest else "see"
            raise InputError(f"Unrecognized argument {quoted(flag)}: {mend} {command} --help.")
