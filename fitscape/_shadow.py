"""A user's own `calibration.py` can come before Fitscape's package of that name."""

import importlib.util
import sys
from pathlib import Path

_NAME = "calibration"
_OURS = Path(__file__).resolve().parents[1] / _NAME / "__init__.py"


def refuse() -> None:
    """Raise an ImportError that names the user's file, if `import calibration` would give that."""
    if theirs := _shadow():
        raise ImportError(
            f"Your own {theirs} hides Fitscape's package {_NAME!r}: rename it.", name=_NAME
        )


def overrule() -> None:
    """Load Fitscape's package regardless. Only the command may, as the process is its own.

    The path is left alone, so a model in a worker can still import the user's module.
    """
    if _shadow():
        spec = importlib.util.spec_from_file_location(_NAME, _OURS)
        assert spec
        assert spec.loader
        sys.modules[_NAME] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[_NAME])


def _shadow() -> Path | None:
    if _NAME in sys.modules:
        file = getattr(sys.modules[_NAME], "__file__", None)
    else:
        file = getattr(importlib.util.find_spec(_NAME), "origin", None)
    if not file or not _OURS.exists() or Path(file).resolve() == _OURS.resolve():
        return None
    return Path(file).parent if Path(file).name == "__init__.py" else Path(file)
