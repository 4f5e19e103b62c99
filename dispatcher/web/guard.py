"""Decides who may ask, before any route sees the request."""

import base64
import hmac
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dispatcher.service.settings import Http
from dispatcher.web.address import is_loopback

_PROBES = ("/healthz", "/readyz")
_READING = ("GET", "HEAD")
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
        self._token = http.token.encode() if http.token else None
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
        if self._token and not hmac.compare_digest(self._token, _offered_token(headers)):
            return refusal(
                401,
                "send the token as a Bearer token, or as the password with any user name",
                {"WWW-Authenticate": 'Basic realm="rail-dispatcher", charset="UTF-8"'},
            )
        if is_reading:
            return None
        if not self._is_own_origin(headers):
            return refusal(403, "a page on another site may not post here")
        # No form can send this type, and a script on another site must ask first, in vain.
        if headers.get("content-type", "").split(";")[0].strip().lower() != "application/json":
            return refusal(415, "send JSON, with Content-Type: application/json")
        return None

    def _knows_host(self, host: str) -> bool:
        """A site can point its own name at this address. It still would not have the token."""
        if self._token and not self._hosts:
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


def _offered_token(headers: Headers) -> bytes:
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return value.strip().encode("latin-1")
    try:
        return base64.b64decode(value).partition(b":")[2] if scheme.lower() == "basic" else b""
    except ValueError:
        return b""
