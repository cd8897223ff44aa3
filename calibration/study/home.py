"""Where a user's runs and other lasting files are kept."""

import os
from pathlib import Path


def home_folder() -> Path:
    """Return `FITSCAPE_HOME`, or `~/.fitscape`."""
    return Path(os.environ.get("FITSCAPE_HOME") or Path.home() / ".fitscape").expanduser()
