"""Whom the server answers, what it says at the start, and how it stops."""

import http.client
import signal
import sys
import time

import pytest

from tests.browser.driver import Server
from tests.helpers import eventually

pytestmark = pytest.mark.slow
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
LAX_CONFIG = """
[server]
enableCORS = false
enableXsrfProtection = false
allowedHosts = ["*"]
corsAllowedOrigins = ["http://other.invalid"]
[browser]
serverAddress = "other.invalid"
"""
SLOW_MODEL = """
import time
import numpy as np
PARAMETERS = {"a": (0, 1), "b": (1, 2)}
def simulate(theta, length, seed):
    time.sleep(0.01)
    with open("../calls", "a") as log:
        log.write(".")
    return np.random.default_rng(seed).normal(*theta, length)
"""


def response(server, path, **headers):
    """Every request goes to the test's own server, whatever its headers name."""
    connection = http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=30)
    try:
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as answer:
            return answer
    finally:
        connection.close()


def test_a_private_server_answers_only_to_its_own_names_whatever_the_config(tmp_path):
    (tmp_path / ".streamlit").mkdir()
    (tmp_path / ".streamlit" / "config.toml").write_text(LAX_CONFIG)
    with Server(tmp_path) as server:
        for path, headers, status in (("/", {}, 200), ("/_stcore/stream", UPGRADE, 101)):
            assert response(server, path, Host="localhost", **headers).status == status
            assert response(server, path, Host="other.invalid", **headers).status in (400, 403)
        for origin, status in ((server.url, 101), ("http://other.invalid", 403)):
            assert response(server, "/_stcore/stream", Origin=origin, **UPGRADE).status == status
        eventually(lambda: f"Fitscape is at {server.url}" in server.log.read_text())
        assert "Streamlit" not in server.log.read_text()


def test_a_shared_server_sets_and_renews_the_cookie_itself(tmp_path):
    with Server(tmp_path, "--share", "127.0.0.1") as server:
        cookie = response(server, "/runs", Accept="text/html").getheader("Set-Cookie")
        assert "Max-Age=31536000; HttpOnly" in cookie
        sent = cookie.partition(";")[0]
        again = response(server, "/", Accept="text/html", Cookie=sent, Host="class.invalid")
        assert (again.status, again.getheader("Set-Cookie")) == (200, cookie)


@pytest.mark.skipif(sys.platform == "win32", reason="it cannot send Ctrl-C to one process")
def test_a_surface_goes_on_in_a_silent_tab_and_ctrl_c_ends_it_quietly(visit, tmp_path):
    (model := tmp_path / "model" / "slow.py").parent.mkdir()
    model.write_text(SLOW_MODEL)
    code = (
        "import sys; from calibration.cli import main; "
        "from pages.components.work import jobs; "
        "jobs._UNWATCHED_SECONDS, jobs._UNASKED_SECONDS = 1, 1e9; "
        "jobs.following.__defaults__ = 0.0, 1e9; sys.exit(main())"
    )
    flags = ("--model", str(model), "--workers", "2")
    with Server(tmp_path, *flags, command=(sys.executable, "-c", code)) as server:
        tab = visit("surface?model=slow&length=50&detail=97", server)
        tab.chart("surface")
        # A hidden tab all but stops asking, and stays connected.
        tab.page.evaluate("() => { WebSocket.prototype.send = () => {}; }")
        time.sleep(4)
        calls = (tmp_path / "calls").stat().st_size
        eventually(lambda: (tmp_path / "calls").stat().st_size > calls + 300)
        server.process.send_signal(signal.SIGINT)
        server.process.wait(60)
        assert "Traceback" not in server.log.read_text()
