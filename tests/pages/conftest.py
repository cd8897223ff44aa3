import pytest

pytest.register_assert_rewrite("tests.pages.driver", "tests.pages.expected")


@pytest.fixture(autouse=True)
def _no_saved_runs(tmp_path, monkeypatch):
    """Several pages show the runs that are saved, so each test starts with none."""
    monkeypatch.setenv("FITSCAPE_HOME", str(tmp_path))
