"""A train waits for the passengers from another, or the connection's price is paid."""

from collections.abc import Iterator
from functools import cached_property

from infrastructure.area import Connection
from infrastructure.traffic import RunKey
from infrastructure.traffic.decisions import HELD, decision_of
from infrastructure.translation.rules.rule import Cause, Link, Planned, Rule
from infrastructure.translation.trains.timing import COST_OF_A_SECOND
from infrastructure.translation.trains.working import Working

# A feeder and the train that waits for it are timetabled no further apart than this.
LONGEST_TRANSFER = 6 * 3600
DECIDED = 24 * 3600
"""The price of one that a controller has decided to hold. An outright rule could cause a jam."""


class Connections(Rule):
    def links(self) -> list[Link]:
        return self._links

    def causes(self, planned: Planned, working: Working, step: int, time: int) -> Iterator[Cause]:
        for link in self._links:
            if link.second is working and link.second_step == step:
                arrives = planned.paths[link.first].times[link.first_step]
                if arrives + link.gap == time:
                    name = link.first.course.name_at(link.first_step)
                    label = link.first.course.label_at(link.first_step)
                    yield Cause("connection", f"the connection from {label}", name)

    @cached_property
    def _links(self) -> list[Link]:
        awaited = self.situation.area.timetable.connections_to
        by_name: dict[str, list[RunKey]] = {}
        for key in self.traffic.by_train if awaited else ():
            whole = self.situation.trains[key].run.continues or key
            by_name.setdefault(whole.train, []).append(key)
        return [
            link
            for name, onward in by_name.items()
            for connection in awaited.get(name, ())
            for feeder in by_name.get(connection.from_train, ())
            if connection.date in (None, feeder.date) and not self.situation.trains[feeder].lost
            for key in onward
            if (link := self._link(connection, feeder, key))
        ]

    def _link(self, connection: Connection, feeder: RunKey, onward: RunKey) -> Link | None:
        """If a train calls there twice, passengers take the first departure that they can make."""
        first, second = self.traffic.by_train[feeder], self.traffic.by_train[onward]
        transfers = [
            (apart < connection.min_transfer, apart, arrival, stay + 1)
            for arrival in first.course.entries_of(feeder, connection.station)
            for stay in second.course.entries_of(onward, connection.station)
            if (apart := second.course.planned[stay + 1] - first.course.planned[arrival]) >= 0
            and apart <= LONGEST_TRANSFER
            and stay + 1 < second.course.length
        ]
        if first is second or not transfers:
            return None
        *_, arrival, departure = min(transfers)
        if departure <= second.step:
            return None
        price = connection.price
        for answer in self.situation.answers:
            decision = decision_of(answer.action)
            about = "connection", (feeder, onward), connection.station
            if decision and (decision.kind, decision.trains, decision.places[0]) == about:
                price = DECIDED if answer.accepted == (decision.places[1] == HELD) else 0
        return Link(
            "connection",
            first,
            arrival,
            second,
            departure,
            connection.min_transfer,
            price * COST_OF_A_SECOND,
        )
