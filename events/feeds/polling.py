"""Asks a source's web API, and carries on through its rate limits and outages."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, Self

import httpx
import structlog

from events.mqtt.backoff import pauses
from models.errors import InputError
from models.files import MIB

log = structlog.get_logger()

MAX_ANSWER_BYTES = 128 * MIB
LONGEST_PAUSE = 3600.0
_PASSING = (408, 425, 429)
_LASTING = (501, 505)


class RefusedError(InputError):
    """The server will not serve the request, however often it is sent."""

    def __init__(self, server: str, status: int, words: str) -> None:
        super().__init__(f"{server} refused the request with status {status}{words}")
        self.status = status


class Answer(NamedTuple):
    status: int
    body: bytes


class WebSource:
    """A time-out, an empty answer, 429 or a passing 5xx is tried again after a growing pause.

    With `attempts` set, that many failures in a row raise `InputError`. By default it never stops.
    """

    def __init__(self, timeout: float = 30, first_pause: float = 1, attempts: int | None = None):
        self._client = httpx.AsyncClient(timeout=None, headers={"User-Agent": "rail-dispatcher"})
        self._timeout = timeout
        self._first_pause = first_pause
        self._attempts = attempts or math.inf

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._client.aclose()

    async def fetch(self, method: str, url: str, **options: Any) -> bytes:
        """The answer's body. `options` are those of httpx."""
        return (await self.ask(method, url, **options)).body

    async def ask(
        self, method: str, url: str, explain: Callable[[bytes], str] = lambda _: "", **options: Any
    ) -> Answer:
        """`explain` finds the server's own words in the body of an error.

        Messages name only the host, as a URL may hold a key.
        """
        server = host_of(url)
        for attempt, pause in enumerate(pauses(self._first_pause, 60), 1):
            try:
                async with asyncio.timeout(self._timeout):
                    response, body = await self._request(method, url, server, options)
            except (httpx.HTTPError, TimeoutError) as error:
                cause = type(error).__name__
            else:
                if response.is_success and body.strip():
                    return Answer(response.status_code, body)
                status = response.status_code
                words = f": {words}" if (words := explain(body)) else ""
                if status in _LASTING or (300 <= status < 500 and status not in _PASSING):
                    raise RefusedError(server, status, words)
                cause = "empty answer" if response.is_success else f"status {status}{words}"
                pause = max(pause, _asked_pause(response))
            if attempt >= self._attempts:
                break
            log.warning("source unavailable", server=server, cause=cause, retry_in=round(pause, 1))
            await asyncio.sleep(pause)
        raise InputError(f"no answer from {server} in {attempt} attempts: {cause}")

    async def _request(
        self, method: str, url: str, server: str, options: dict[str, Any]
    ) -> tuple[httpx.Response, bytes]:
        body = bytearray()
        async with self._client.stream(method, url, **options) as response:
            async for chunk in response.aiter_bytes():
                body += chunk
                if len(body) > MAX_ANSWER_BYTES:
                    raise InputError(f"{server} sent more than {MAX_ANSWER_BYTES // MIB} MiB")
        return response, bytes(body)


def host_of(url: str) -> str:
    with suppress(httpx.InvalidURL):
        parsed = httpx.URL(url)
        if parsed.scheme in ("http", "https") and parsed.host:
            return parsed.netloc.decode()
    raise InputError("the source's URL must start with http:// or https://, and name a host")


def _asked_pause(response: httpx.Response) -> float:
    seconds = response.headers.get("Retry-After", "")
    return min(float(seconds), LONGEST_PAUSE) if seconds.isdecimal() else 0
