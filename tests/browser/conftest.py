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


@pytest.fixture(scope="session")
def warm_cache(browser):
    """One profile for the common server's tabs, which spares each from loading every script."""
    return browser.new_context()


@pytest.fixture
def visit(browser, warm_cache, request):
    """Open tabs. None may end with a traceback, a script error or a request to another host."""
    opened = []

    def visit(path="", on=None, **options):
        server = on or request.getfixturevalue("server")
        opened.append(
            (Tab(browser, server, path, context=None if on else warm_cache, **options), server)
        )
        return opened[-1][0]

    yield visit
    faults = []
    for tab, server in opened:
        faults += tab.page.get_by_test_id("stException").all_inner_texts()
        faults += tab.faults + server.complaints()
        (tab.page if tab.context is warm_cache else tab.context).close()
    assert not faults
