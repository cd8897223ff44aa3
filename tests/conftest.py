import os
import subprocess
from pathlib import Path

import pytest

from tests.no_unix import sitecustomize

pytest.register_assert_rewrite("tests.pages.driver", "tests.pages.expected")


@pytest.fixture(autouse=True, scope="session")
def _temporary_home(tmp_path_factory):
    """Keep saved runs out of the user's own folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FITSCAPE_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture
def no_unix(monkeypatch):
    """Do without fork and process groups, in this process and in every one that it starts."""
    for name in sitecustomize.CALLS:
        monkeypatch.delattr(os, name, raising=False)
    monkeypatch.setattr(subprocess.Popen, "__init__", sitecustomize.start_in_the_same_group)
    monkeypatch.setenv("PYTHONPATH", str(Path(sitecustomize.__file__).parent), prepend=os.pathsep)
