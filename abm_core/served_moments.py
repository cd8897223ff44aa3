"""The moments file that the dashboard offers. Only whoever starts it can give one."""

from pathlib import Path

from abm_core.user_models import moment_functions

_served: list[Path] = []


def serve_moments(file: str | Path | None) -> None:
    """Offer this file's `moments(series)`, in place of any before. Raises if it cannot load."""
    _served[:] = [] if file is None else [Path(file).expanduser().absolute()]
    served_moments()


def served_moments() -> str:
    """Return the name, in a list of moments, of the served file as it now reads; or ""."""
    return moment_functions.register(_served[0]) if _served else ""
