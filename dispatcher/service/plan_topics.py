"""Keeps the plan's retained topics true: the plan, its delta, its parts and its index."""

from collections.abc import Iterable, Mapping

import orjson

from dispatcher.service.plan_delta import Deltas
from dispatcher.service.plan_pieces import PlanPieces, TrainKey
from events.mqtt.outbox import Outbox
from events.plan_index import index_messages
from events.topics import Topics


class PlanTopics:
    def __init__(self, topics: Topics, outbox: Outbox) -> None:
        self._topics, self._outbox = topics, outbox
        self._plan: bytes | None = None
        self._trains: Mapping[TrainKey, bytes] = {}
        self._index: dict[str, bytes] = {}
        self._latest: PlanPieces | None = None
        self._base: PlanPieces | None = None

    def send(self, plan: bytes, trains: Mapping[TrainKey, bytes] | None = None) -> None:
        """Without `trains`, they are as before."""
        self._plan = plan
        self._outbox.retain(self._topics.plan, plan)
        if trains is not None:
            for key, part in trains.items():
                if part != self._trains.get(key):
                    self._outbox.retain(self._topics.train(*key), part)
            self._trains = trains
        self.update_index()

    def send_changes(self, deltas: Deltas, actions: bytes) -> None:
        """A delta that a slow broker has yet to get is replaced by one that covers both."""
        if not self._outbox.is_waiting(self._topics.delta):
            self._base = self._latest
        self._latest = deltas.plan
        self._outbox.retain(self._topics.actions, actions)
        self._outbox.retain(self._topics.delta, deltas.since(self._base))

    def clear_trains(self, keys: Iterable[TrainKey]) -> None:
        for key in keys:
            self._outbox.retain(self._topics.train(*key), b"")

    def clear_leftovers(self, found: set[str], current: Iterable[TrainKey]) -> None:
        for topic in found - {self._topics.train(*key) for key in current}:
            self._outbox.retain(topic, b"")

    def update_index(self) -> None:
        """There is one for just as long as the broker finds the plan too large."""
        topics, outbox, index = self._topics, self._outbox, {}
        if self._plan and outbox.is_too_large(topics.plan):
            room = outbox.room(topics.index_part(len(self._plan)))
            index = index_messages(orjson.loads(self._plan), topics, self._published, room)
        for topic, payload in (dict.fromkeys(self._index, b"") | index).items():
            outbox.retain(topic, payload)
        self._index = index

    def _published(self, topic: str) -> bytes | None:
        return None if self._outbox.is_too_large(topic) else self._outbox.value(topic) or None
