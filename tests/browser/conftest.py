import pytest

from tests.browser.driver import Server, Tab, chromium


@pytest.fixture(scope="session")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as server:
        yield server


@pytest.fixture
def visit(browser, request):
    """Open tabs. None may end with a traceback, a script error or a request to another host."""
    opened = []

    def visit(path="", on=None, **options):
        server = on or request.getfixturevalue("server")
        opened.append((Tab(browser, server, path, **options), server))
        return opened[-1][0]

    yield visit
    faults = []
    for tab, server in opened:
        faults += tab.page.get_by_test_id("stException").all_inner_texts()
        faults += tab.faults + server.complaints()
        tab.context.close()
    assert not faults
