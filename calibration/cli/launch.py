"""Start the dashboard."""

import argparse
import socket
import sys
import threading
from pathlib import Path

from abm_core import MODELS, InputError
from abm_core.errors import whole_number
from calibration.problem import Problem

_LOOPBACK = "127.0.0.1"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", metavar="N", help="(default: 8501, or the next that is free)")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")


def execute(arguments: argparse.Namespace) -> None:
    from streamlit.runtime.pages_manager import PagesManager
    from streamlit.web.cli import main as streamlit

    flags = [
        f"--server.address={_LOOPBACK}",
        "--server.showEmailPrompt=false",
        "--server.fileWatcherType=none",
        "--browser.gatherUsageStats=false",
    ]
    if arguments.port is not None:
        flags.append(f"--server.port={_free_port(arguments.port)}")
    if arguments.no_browser:
        flags.append("--server.headless=true")
    # Otherwise a deep link on a fresh server bypasses app.py for an automatic menu of pages/.
    PagesManager.uses_pages_directory = False
    threading.Thread(target=_warm_up, daemon=True).start()
    streamlit(["run", str(_app_script()), *flags], prog_name="fitscape")


def _warm_up() -> None:
    """Load the libraries and kernels of the first chart while the browser loads the page."""
    problem = Problem(next(iter(MODELS)), length=100)
    problem.evaluate(problem.held)


def _app_script() -> Path:
    package = Path(__file__).parents[1]
    installed = package / "_dashboard" / "app.py"
    return installed if installed.exists() else package.parent / "app.py"


def _free_port(text: str) -> int:
    port = whole_number("the port", text, 1, 65535)
    with socket.socket() as probe:
        if sys.platform != "win32":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_LOOPBACK, port))
        except OSError as error:
            raise InputError(
                f"Cannot use port {port} ({error.strerror}): choose another."
            ) from None
    return port
