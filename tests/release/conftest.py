import pytest

from tests.release import observe


@pytest.fixture
def ids(release, tmp_path, monkeypatch):
    """Work in a home that holds a release's saved runs. Return their ids, by name."""
    monkeypatch.setenv("FITSCAPE_HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return observe.install(release, tmp_path)
