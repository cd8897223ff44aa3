"""Runs a program once."""

import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .faults import FormError, ModelError, ending
from .printed import read_printed
from .signatures import Call

PLACEHOLDER = re.compile(r"\{([^\W\d][\w.-]*)(?::(\.\d{1,2}[efg]))?\}")
_MOST_OUTPUT = 2**29  # bytes from one run of a program


def run_program(recipe: Mapping[str, Any], scratch: str, call: Call) -> Any:
    """Fill in the command, run it, and read the table that it wrote."""
    output, errors = Path(scratch, "output"), Path(scratch, "errors")
    output.unlink(missing_ok=True)
    # True and False are written as the TOML file wrote them.
    values = {k: str(v).lower() if isinstance(v, bool) else v for k, v in call.values.items()}
    values |= {"length": call.length, "seed": call.seed, "output": output, "python": sys.executable}

    def filled(match: re.Match[str]) -> str:
        return format(values[match[1]], match[2] or "")

    command = [PLACEHOLDER.sub(filled, word) for word in recipe["command"]]
    if sys.platform == "win32":  # which on its own finds a .exe, but no .bat or .cmd
        command[0] = shutil.which(command[0]) or command[0]
    to_file = any("{output}" in word for word in recipe["command"])
    with errors.open("wb") as log:
        printed = subprocess.DEVNULL if to_file else subprocess.PIPE
        with subprocess.Popen(command, stdout=printed, stderr=log) as program:
            content = program.stdout.read(_MOST_OUTPUT) if program.stdout else b""
    if program.returncode and len(content) < _MOST_OUTPUT:
        with errors.open("rb") as said:
            said.seek(max(0, errors.stat().st_size - 200))
            last = said.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise ModelError(f"the program {ending(program.returncode)}: {last}".removesuffix(": "))
    if to_file:
        if not output.exists():
            raise FormError("the program wrote no output file: make it write its table to {output}")
        with output.open("rb") as written:
            content = written.read(_MOST_OUTPUT)
    if len(content) >= _MOST_OUTPUT:
        raise ModelError(f"the program wrote over {_MOST_OUTPUT >> 20} MB")
    return read_printed(content.decode("utf-8-sig", errors="replace"), **recipe["output"])
