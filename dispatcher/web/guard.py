"""Decides who may ask, before any route sees the request."""

from functools import partial
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dispatcher.service.settings import Http
from dispatcher.web.address import is_loopback
from dispatcher.web.logins import Logins

_PROBES = ("/healthz", "/readyz")
_READING = ("GET", "HEAD")
# These are posted, yet change nothing. Every other route that is not read is closed to a viewer.
_QUESTIONS = ("/api/what-if",)
_DEFAULT_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def refusal(status: int, reason: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"detail": reason}, status, headers)


class Guard:
    def __init__(self, app: ASGIApp, http: Http) -> None:
        self._app = app
        self._logins = Logins(http)
        self._hosts = {_host_name(host) for host in http.allowed_hosts} - {""}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _DEFAULT_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        answer = self._objection(scope) or self._app
        await answer(scope, receive, send_with_headers)

    def _objection(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        is_reading = scope["method"] in _READING
        if is_reading and scope["path"] in _PROBES:
            return None
        if not self._knows_host(headers.get("host", "")):
            return refusal(403, "unknown Host; name it with --allowed-host if it is yours")
        identify = partial(self._logins.user, headers.get("authorization", ""))
        if (user := identify()) is None:
            return refusal(
                401,
                "send the token as a Bearer token, or as the password with any user name",
                {"WWW-Authenticate": 'Basic realm="rail-dispatcher", charset="UTF-8"'},
            )
        scope.setdefault("state", {}).update(user=user, identify=identify)
        if is_reading:
            return None
        if user.role != "controller" and scope["path"] not in _QUESTIONS:
            return refusal(403, f"{user.name} is a viewer, and only a controller may do this")
        if not self._is_own_origin(headers):
            return refusal(403, "a page on another site may not post here")
        # No form can send this type, and a script on another site must ask first, in vain.
        if headers.get("content-type", "").split(";")[0].strip().lower() != "application/json":
            return refusal(415, "send JSON, with Content-Type: application/json")
        return None

    def _knows_host(self, host: str) -> bool:
        """A site can point its own name at this address. It still would not have the token."""
        if self._logins.is_required and not self._hosts:
            return True
        name = _host_name(host)
        return is_loopback(name) or name in self._hosts

    def _is_own_origin(self, headers: Headers) -> bool:
        if headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return False
        if (origin := headers.get("origin")) is None:
            return True
        # A reverse proxy may have replaced the Host.
        place = origin.partition("://")[2]
        return place.lower() == headers.get("host", "?").lower() or _host_name(place) in self._hosts


def _host_name(host: str) -> str:
    try:
        parts = urlsplit(f"//{host}")
    except ValueError:
        return ""
    return parts.hostname or "" if parts.netloc == host and "@" not in host else ""
