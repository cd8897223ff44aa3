"""Runs a request on a cluster's machine, whose paths may be of another form than the sender's."""

from dataclasses import replace
from pathlib import Path, PureWindowsPath

from abm_core.user_models.processes import Place, Recipe, run_job
from abm_core.user_models.worker.messages import Message


def run_sent(recipe: Recipe, message: Message, seconds: float, place: Place) -> Message:
    """As `run_job`. A Python file travels as text, so its paths need only keep their relations."""
    if "sources" in (plain := recipe.plain):
        sources = {_native(file): text for file, text in plain["sources"].items()}
        recipe = replace(
            recipe, plain={**plain, "path": _native(plain["path"]), "sources": sources}
        )
    return run_job(recipe, message, seconds, place)


def _native(path: str) -> str:
    if Path(path).is_absolute():
        return path
    foreign = PureWindowsPath(path)  # which reads either kind of slash
    drive = "".join(filter(str.isalnum, foreign.drive))
    return str(Path("/", drive, *foreign.parts[1:]).resolve())
