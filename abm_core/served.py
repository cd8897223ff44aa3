"""The models that the dashboard offers. Only whoever starts it can add to them."""

import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from abm_core.arrays import Floats
from abm_core.errors import InputError, quoted
from abm_core.model import Model, Simulation
from abm_core.models import MODELS
from abm_core.user_models.files import file_model
from abm_core.user_models.program import Program
from abm_core.user_models.python_file import PythonFile

_RETRY_SECONDS = 2.0
_served: dict[Path, Model] = {}


class BrokenModel(Model):
    """Stands in for a served file that an edit has broken."""

    def __init__(self, last: Model, reason: str, stamps: object = None) -> None:
        self.name, self.title, self.source = last.name, last.title, last.source
        self.parameters, self.outputs = last.parameters, last.outputs
        self.target_shape, self.fixed_length = last.target_shape, last.fixed_length
        self.usual_length = last.usual_length
        self.unavailable = reason
        self.tried = time.monotonic()
        self.stamps = stamps

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        raise InputError(self.unavailable)


def serve(files: Iterable[str | Path]) -> None:
    """Offer these files, in place of any before. Raises if one cannot be loaded."""
    global _served
    models = {Path(file).expanduser().absolute(): file_model(Path(file), MODELS) for file in files}
    names = [model.name for model in set(models.values())]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two model files are named {quoted(name)}: rename one.")
    _served = dict(models)


def served_models() -> dict[str, Model]:
    """List the models that the dashboard offers.

    Returns:
        The served files as they now read, then the built-in models, by name. A file that no
        longer loads is there too, with the reason in `unavailable`.

    Example:
        >>> from fitscape import served_models
        >>> served_models()["ar1"].title
        'AR(1)'
    """
    served = _served
    for path, last in list(served.items()):
        if isinstance(last, BrokenModel) and _still_broken(last):
            continue
        stamps = _stamps(path)
        try:
            served[path] = file_model(path, MODELS)
        except InputError as error:
            served[path] = BrokenModel(last, str(error), stamps)
    return {model.name: model for model in served.values()} | MODELS


def was_edited(model: Model) -> bool:
    """Whether `served_models` would now read a model's file afresh."""
    if isinstance(model, BrokenModel):
        return _stamps(Path(model.source)) != model.stamps
    return isinstance(model, PythonFile | Program) and (model.edited() or model.outdated())


def _still_broken(broken: BrokenModel) -> bool:
    """Spare a page from loading it again at each call, unless it was just saved."""
    return time.monotonic() - broken.tried < _RETRY_SECONDS and not was_edited(broken)


def _stamps(path: Path) -> object:
    """The text of a broken file, and when each Python file beside it was last saved."""
    try:
        beside = sorted(path.resolve().parent.glob("*.py"))
        return path.read_bytes(), [(each.name, each.stat().st_mtime_ns) for each in beside]
    except OSError:
        return None
