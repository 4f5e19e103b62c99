import time

import pytest

from events.feeds.polling import RefusedError, WebSource
from models.errors import InputError
from tests.events.feeds.web_server import SILENCE, ScriptedServer


async def fetch(server, timeout=30, attempts=None):
    async with WebSource(timeout, first_pause=0.001, attempts=attempts) as source:
        return await source.fetch("GET", f"{server.url}?key=hush")


async def test_outages_are_outlasted_and_a_rate_limit_is_obeyed():
    limited = 429, {"Retry-After": "1"}, b""
    with ScriptedServer((503, {}, b"down"), (200, {}, b""), limited, [1]) as server:
        started = time.monotonic()

        assert await fetch(server) == b"[1]"
        assert time.monotonic() - started >= 1


async def test_a_silent_server_is_given_up_on_without_showing_the_key():
    with ScriptedServer(SILENCE) as server, pytest.raises(InputError) as caught:
        await fetch(server, timeout=0.1, attempts=2)

    assert str(caught.value) == f"no answer from {server.url[7:-1]} in 2 attempts: TimeoutError"


async def test_a_refusal_is_not_repeated():
    with ScriptedServer((401, {}, b"")) as server, pytest.raises(RefusedError):
        await fetch(server)

    assert len(server.requests) == 1


async def test_an_answer_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("events.feeds.polling.MAX_ANSWER_BYTES", 10)
    with ScriptedServer([0] * 100) as server, pytest.raises(InputError, match="sent more than"):
        await fetch(server)
