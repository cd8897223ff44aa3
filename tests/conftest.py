import pytest


@pytest.fixture(autouse=True, scope="session")
def _temporary_home(tmp_path_factory):
    """Keep saved runs out of the user's own folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FITSCAPE_HOME", str(tmp_path_factory.mktemp("home")))
        yield
