"""Start the dashboard."""

import argparse
import gc
import os
import socket
import sys
import threading
from pathlib import Path

from abm_core.errors import InputError, quoted, whole_number
from abm_core.lazy import load, load_imports_of
from calibration.cli.simulating import add_worker_flags

_LOOPBACK = "127.0.0.1"
# Flags outrank every config file and variable, which may have been meant for another app.
_PRIVATE = (
    "--server.enableCORS=true",
    f"--server.corsAllowedOrigins=http://{_LOOPBACK}",  # as a flag cannot give an empty list
    "--server.enableXsrfProtection=true",
    f"--browser.serverAddress={_LOOPBACK}",
    "--global.developmentMode=false",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", metavar="N", help="(default: 8501, or the next that is free)")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument(
        "--share",
        nargs="?",
        const="0.0.0.0",
        metavar="ADDRESS",
        help="serve a class, on every interface or on one; visitors get their own files and limits",
    )
    parser.add_argument(
        "--model",
        dest="served",
        action="append",
        default=[],
        metavar="FILE",
        help="offer your own model, a .py or .toml file (repeatable)",
    )
    parser.add_argument(
        "--moments",
        dest="served_moments",
        metavar="FILE.py",
        help="match the moments(series) that this file defines",
    )
    add_worker_flags(parser)


def execute(arguments: argparse.Namespace) -> None:
    from streamlit.web.cli import main as streamlit

    from calibration.cli import server

    address = arguments.share or _LOOPBACK
    flags = [
        f"--server.address={address}",
        "--server.showEmailPrompt=false",
        "--server.fileWatcherType=none",
        "--browser.gatherUsageStats=false",
        "--logger.hideWelcomeMessage=true",  # and with it a card that advertises over the page
    ]
    port = 0 if arguments.port is None else whole_number("the port", arguments.port, 1, 65535)
    _check_free(address, port)
    if port:
        flags.append(f"--server.port={port}")
    os.environ["FITSCAPE_SHARED"] = "1" if arguments.share else ""
    if arguments.share:
        flags += ["--client.showErrorDetails=none", "--server.maxUploadSize=10"]
    else:
        flags += [*(f"--server.allowedHosts={host}" for host in server.OWN_HOSTS), *_PRIVATE]
    if arguments.no_browser:
        flags.append("--server.headless=true")
    # Streamlit sets this later, which a model that copies its environment would take for a change.
    os.environ.setdefault("MAPBOX_API_KEY", "")
    if arguments.served:  # before serving, so that a fault in a file stops the command
        print(f"Loading {', '.join(arguments.served)} ...", flush=True)
        load("abm_core.served").serve(arguments.served)
    if arguments.served_moments is not None:
        load("abm_core.served_moments").serve_moments(arguments.served_moments)
    _adapt_streamlit(shared=bool(arguments.share))
    streamlit(["run", str(_app_script()), *flags], prog_name="fitscape")


def _adapt_streamlit(*, shared: bool) -> None:
    """Change what Streamlit has no option for."""
    from streamlit import net_util
    from streamlit.runtime.pages_manager import PagesManager
    from streamlit.web import bootstrap
    from streamlit.web.server.starlette import starlette_app

    from calibration.cli import server

    # It would ask an outside service for this machine's public address.
    vars(net_util)["get_external_ip"] = lambda: None
    if not shared:  # and would trust pages from its address on the local network
        vars(net_util)["get_internal_ip"] = lambda: None
    # Otherwise a deep link on a fresh server bypasses app.py for an automatic menu of pages/.
    PagesManager.uses_pages_directory = False
    # Its own check of the host covers the WebSocket, but not uploads and downloads.
    theirs, ours = starlette_app.create_streamlit_middleware, server.middleware(shared=shared)
    vars(starlette_app)["create_streamlit_middleware"] = lambda: [ours, *theirs()]
    vars(bootstrap)["_print_url"] = lambda *_: _once_listening()


def _once_listening() -> None:
    _say_address()
    threading.Thread(target=_warm_up, daemon=True).start()


def _say_address() -> None:
    from streamlit import config, net_util
    from streamlit.web.server.server_util import get_url

    address = config.get_option("server.address")
    hosts = ["localhost", net_util.get_internal_ip()] if address in ("0.0.0.0", "::") else [address]
    urls = [get_url(f"[{host}]" if ":" in host else host) for host in hosts if host]
    print(f"Fitscape is at {' and '.join(urls)} (Ctrl-C stops it)", flush=True)


def _warm_up() -> None:
    """Load the libraries and kernels of the first chart while the browser loads the page."""
    gc.disable()  # a fifth of the wait would go on searching modules that stay for good
    try:
        load_imports_of(_app_script().with_name("pages") / "start.py")
        first = next(iter(load("abm_core").MODELS))
        problem = load("calibration.problem").Problem(first, length=100)
        problem.evaluate(problem.held)
    finally:
        gc.freeze()
        gc.enable()


def _app_script() -> Path:
    package = Path(__file__).parents[1]
    installed = package / "_dashboard" / "app.py"
    return installed if installed.exists() else package.parent / "app.py"


def _check_free(address: str, port: int) -> None:
    with socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET) as probe:
        if sys.platform != "win32":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((address, port))
        except OSError as error:
            place = f"port {port} of {quoted(address)}" if port else quoted(address)
            raise InputError(f"Cannot use {place} ({error.strerror}): choose another.") from None
