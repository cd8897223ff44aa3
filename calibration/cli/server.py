"""What Fitscape adds to Streamlit's web server: a check of the host, and a visitor's cookie."""

import re
import secrets
from typing import Any

from starlette.datastructures import MutableHeaders
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Receive, Scope, Send

OWN_HOSTS = ("127.0.0.1", "localhost")
COOKIE = "fitscape_visitor"
COOKIE_SECONDS = 365 * 24 * 3600


def is_token(text: str) -> bool:
    """Whether a cookie's value is one that this server could have given."""
    return re.fullmatch(r"[0-9a-f]{32}", text) is not None


def new_token() -> str:
    """Name a new visitor."""
    return secrets.token_hex(16)


def middleware(*, shared: bool) -> Middleware:
    """A private server shows everything, so it must not answer to a web page's own host name."""
    if shared:
        return Middleware(_VisitorCookie)
    return Middleware(_OwnMachine)


class _OwnMachine:
    """Answers to this machine's names only. Nothing is compressed, as that delays a chart."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = TrustedHostMiddleware(app, allowed_hosts=OWN_HOSTS, www_redirect=False)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            del MutableHeaders(scope=scope)["accept-encoding"]
        await self._app(scope, receive, send)


class _VisitorCookie:
    """Sets or renews the cookie with each page. Safari drops one set by script after a week."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = HTTPConnection(scope) if scope["type"] == "http" else None
        if request is None or not _opens_a_page(request):
            await self._app(scope, receive, send)
            return
        sent = request.cookies.get(COOKIE, "")
        cookie = f"{COOKIE}={sent if is_token(sent) else new_token()}; Path=/"
        cookie += f"; Max-Age={COOKIE_SECONDS}; HttpOnly; SameSite=Lax"

        async def send_with_cookie(message: Any) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).append("set-cookie", cookie)
            await send(message)

        await self._app(scope, receive, send_with_cookie)


def _opens_a_page(request: HTTPConnection) -> bool:
    # Another site's form is posted without the cookie, and must not replace it.
    return request.scope["method"] == "GET" and "text/html" in request.headers.get("accept", "")
