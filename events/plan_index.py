"""A plan that is too large for one packet: its trains' topics, and an index with all the rest.

The index is the plan with each train replaced by its topic and checksum. Fields for which even the
index has no room follow as JSON text, cut into parts. docs/service.md has the format.
"""

import json
import zlib
from collections.abc import Callable
from typing import Any

import orjson

from events.topics import Topics

_PART_OVERHEAD = len(b'{"text":""}')
_LEAST_PART = 100
_REST_OVERHEAD = len(b',"rest":{"parts":1000000,"crc32":4294967295}')


def index_messages(
    plan: dict[str, Any], topics: Topics, published: Callable[[str], bytes | None], room: int
) -> dict[str, bytes]:
    """By topic, with the index last, and no payload above `room` bytes.

    `published` gives the payload on a train's topic. A train that has none goes in the index.
    """
    entries = []
    for train in plan["trains"]:
        topic = topics.train(train["date"], train["train"])
        if (payload := published(topic)) is not None:
            name = {"train": train["train"], "date": train["date"]}
            train = name | {"topic": topic, "crc32": zlib.crc32(payload)}
        entries.append(train)
    index, rest = _divide(plan | {"trains": entries}, room - _REST_OVERHEAD)
    if not rest:
        return {topics.index: orjson.dumps(index)}
    # In ASCII, a cut cannot fall within a character, and quoting at most doubles the length.
    text = json.dumps(rest, separators=(",", ":"))
    step = max(_LEAST_PART, (room - _PART_OVERHEAD) // 2)
    parts = {
        topics.index_part(number): orjson.dumps({"text": text[start : start + step]})
        for number, start in enumerate(range(0, len(text), step), 1)
    }
    index["rest"] = {"parts": len(parts), "crc32": zlib.crc32(text.encode())}
    return parts | {topics.index: orjson.dumps(index)}


def _divide(fields: dict[str, Any], room: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that fit and those that do not. Single values come first, then alarms and trains."""

    def rank(name: str) -> tuple[bool, bool, bool]:
        is_list = isinstance(fields[name], list | dict)
        return is_list, name != "alarms", name != "trains"

    fitting, rest = {}, {}
    for name in sorted(fields, key=rank):
        size = len(orjson.dumps({name: fields[name]}))
        if size <= room:
            fitting[name], room = fields[name], room - size
        else:
            rest[name] = fields[name]
    return fitting, rest


class PlanAssembler:
    """Puts a plan together from the messages on `topics.indexed`, in whatever order they come."""

    def __init__(self, topics: Topics) -> None:
        self._topics = topics
        self._messages: dict[str, bytes] = {}

    def take(self, topic: str, payload: bytes) -> None:
        if payload:
            self._messages[topic] = payload
        else:
            self._messages.pop(topic, None)

    def plan(self) -> dict[str, Any] | None:
        """None while a piece is missing, or belongs to another revision."""
        if self._topics.index not in self._messages:
            return None
        plan: dict[str, Any] = orjson.loads(self._messages[self._topics.index])
        if "rest" in plan:
            if (text := self._rest(**plan.pop("rest"))) is None:
                return None
            plan |= orjson.loads(text)
        trains = [self._train(entry) for entry in plan["trains"]]
        return None if None in trains else plan | {"trains": trains}

    def _rest(self, parts: int, crc32: int) -> str | None:
        pieces = []
        for number in range(1, parts + 1):
            if (piece := self._messages.get(self._topics.index_part(number))) is None:
                return None
            pieces.append(orjson.loads(piece)["text"])
        text = "".join(pieces)
        return text if zlib.crc32(text.encode()) == crc32 else None

    def _train(self, entry: dict[str, Any]) -> Any:
        if "topic" not in entry:
            return entry
        payload = self._messages.get(entry["topic"])
        return orjson.loads(payload) if payload and zlib.crc32(payload) == entry["crc32"] else None
