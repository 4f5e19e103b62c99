"""A pattern as a periodic event graph: an event wherever a train enters a station or a block."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from dispatcher.stability.pattern import Pattern
from infrastructure.area import Call, Line, Station, Train
from infrastructure.area.dynamics import LineRun


class Moment(NamedTuple):
    """An event of the pattern."""

    train: int
    section: str
    """What the train enters, or its last station if it leaves the area."""
    planned: int
    held: bool = False
    """It may not be early."""
    weight: float = 0
    """Of its delay: the train's weight if it is an arrival at a stop."""


class Mark(NamedTuple):
    """An event, some periods later."""

    event: int
    periods: int = 0


class Link(NamedTuple):
    source: Mark
    target: Mark
    seconds: int
    rule: str

    def later(self, periods: int) -> "Link":
        source, target = self.source, self.target
        return self._replace(
            source=Mark(source.event, source.periods + periods),
            target=Mark(target.event, target.periods + periods),
        )


@dataclass(eq=False)
class Visit:
    """A set on one track of a section. A turnaround is one visit."""

    section: Station | Line
    tracks: Sequence[str]
    """Those it could have, the most usual first; once it is placed, just its own."""
    marks: list[Mark]
    """It enters each block, and then leaves."""
    towards: str | None = None
    before: "Passage | None" = None
    after: "Passage | None" = None
    switches: list["Passage"] = field(default_factory=list)
    """Those that it takes on its way in and out."""
    train: int | None = None
    """Only where the track is a switch or crossing: the train that takes it."""
    tail: Mark | None = None
    """When its tail is out, if it is too long for the station track that it goes on to."""


class Passage(NamedTuple):
    """A visit, some periods later."""

    visit: Visit
    periods: int

    def mark(self, place: int) -> Mark:
        event, periods = self.visit.marks[place]
        return Mark(event, periods + self.periods)

    @property
    def cleared(self) -> Mark:
        event, periods = self.visit.tail or self.visit.marks[-1]
        return Mark(event, periods + self.periods)

    def then(self, other: "Passage | None") -> "Passage | None":
        """Its visit's `before` or `after`, in the right period."""
        return other and Passage(other.visit, other.periods + self.periods)


def separation(first: Passage, second: Passage) -> Iterator[Link]:
    """What it takes for one passage to follow another on a track."""
    section = first.visit.section
    if isinstance(section, Station) and first.visit.train is not None:
        own = (first.visit.train, first.periods) == (second.visit.train, second.periods)
        yield Link(
            first.mark(0) if own else first.cleared,
            second.mark(0),
            0 if own else section.route_time,
            "route",
        )
        return
    if isinstance(section, Station) or first.visit.towards != second.visit.towards:
        turns = first.then(first.visit.after) == second.then(second.visit.before)
        cleared = first.mark(-1) if turns else first.cleared
        yield Link(cleared, second.mark(0), section.clear_time, "clear")
        return
    for block in range(section.blocks):
        cleared = first.mark(block + 1) if block + 1 < section.blocks else first.cleared
        yield Link(cleared, second.mark(block), section.clear_time, "clear")
    for end in (0, -1) if section.headway else ():
        yield Link(first.mark(end), second.mark(end), section.headway, "headway")


def _parts(section: Station | Line, track: str) -> Sequence[str]:
    """A train on a track that is divided into parts queues for each of them."""
    return section.parts.get(track, [track]) if isinstance(section, Station) else [track]


def shared_tracks(first: Passage, second: Passage) -> list[tuple[str, str]]:
    """The keys of the queues that both are in."""
    a, b = first.visit, second.visit
    theirs = _parts(b.section, b.tracks[0]) if a.section is b.section else ()
    return [(a.section.id, track) for track in _parts(a.section, a.tracks[0]) if track in theirs]


def neighbours(queue: Sequence[Passage], skip: int = 0) -> Iterator[tuple[Passage, Passage]]:
    """Each passage after the first `skip`, with the one before it and the last in its direction."""
    last: dict[str | None, Passage] = {}
    for place, passage in enumerate(queue):
        if place >= max(skip, 1):
            yield queue[place - 1], passage
            if (ahead := last.get(passage.visit.towards, queue[place - 1])) != queue[place - 1]:
                yield ahead, passage
        last[passage.visit.towards] = passage


class EventGraph:
    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self.events: list[Moment] = []
        self.links: list[Link] = []
        """Each set's own running, dwell and turnaround times."""
        self.stays: list[list[Visit]] = []
        """By train and call."""
        self.queues: dict[tuple[str, str], list[Passage]] = defaultdict(list)
        """By section and track, the passages that begin in one period, in timetabled order."""
        forms = pattern.turnarounds()
        formed = {repeat.train for repeat in forms.values()}
        paths = [
            self._add_train(index, train, index in formed)
            for index, train in enumerate(pattern.trains)
        ]
        for index, (other, periods) in forms.items():
            self._turn_round(index, other, periods)
        # A formed train's first stay is part of the arriving train's last.
        visits = [visit for i, path in enumerate(paths) for visit in path[i in formed :]]
        for visit in visits:
            self._narrow_around(visit)
        for visit in sorted(visits, key=lambda visit: len(visit.tracks) > 1):
            self._place(visit)
            self._narrow_around(visit)
        for visit in visits:
            if isinstance(visit.section, Line):
                self._add_tail(visit)
                self._add_routes(visit)
        self.connections = list(self._connections())
        """With the price of dropping each."""

    def planned(self, mark: Mark) -> int:
        return self.events[mark.event].planned + mark.periods * self.pattern.period

    def all_links(self) -> list[Link]:
        """With every order as timetabled, and every connection kept."""
        links = self.links + [link for link, _ in self.connections]
        for queue in self.queues.values():
            twice = [Passage(visit, periods - 1) for visit, periods in queue] + queue
            links += [link for pair in neighbours(twice, len(queue)) for link in separation(*pair)]
        return links

    def _event(self, moment: Moment) -> Mark:
        self.events.append(moment)
        return Mark(len(self.events) - 1)

    def _add_train(self, index: int, train: Train, formed: bool) -> list[Visit]:
        network, calls = self.pattern.area.network, train.calls
        names = [None, *(call.station for call in calls), None]
        path: list[Visit] = []
        pace = network.dynamics.paces(train)
        here = self._event(Moment(index, calls[0].station, calls[0].arrival, held=True))
        for place, (call, onward) in enumerate(zip(calls, (*calls[1:], None), strict=True)):
            station = network.station[call.station]
            usable = station.usable_tracks(call.stop, train.length) or station.tracks
            habit = station.tracks_by_habit(names[place], names[place + 2])
            tracks = [call.track] if call.track else [track for track in habit if track in usable]
            held = onward is not None and (call.stop or place == 0)
            entered = onward.line if onward and onward.line else call.station
            leaves = self._event(Moment(index, entered, call.departure, held))
            if not (place == 0 and formed):
                self.links.append(Link(here, leaves, call.min_dwell, "dwell"))
            path.append(Visit(station, tracks, [here, leaves]))
            if onward:
                weight = train.weight * (onward.stop or place + 2 == len(calls))
                arrival = Moment(index, onward.station, onward.arrival, weight=weight)
                path.append(self._add_run(arrival, onward, leaves, pace[place]))
                here = path[-1].marks[-1]
        for visit, following in pairwise(path):
            visit.after, following.before = Passage(following, 0), Passage(visit, 0)
        self.stays.append(path[::2])
        return path

    def _add_run(self, arrival: Moment, call: Call, leaves: Mark, pace: LineRun | Line) -> Visit:
        """The timetable's times at the block boundaries follow the stock, or an even speed."""
        line = self.pattern.area.network.line[call.line or ""]
        marks, planned = [leaves], self.planned(leaves)
        for share in pace.block_times(call.arrival - planned)[:-1]:
            planned += share
            marks.append(self._event(Moment(arrival.train, line.id, planned)))
        marks.append(self._event(arrival))
        for (enter, leave), seconds in zip(
            pairwise(marks), pace.block_times(call.min_run), strict=True
        ):
            self.links.append(Link(enter, leave, seconds, "run"))
        tracks = [call.line_track] if call.line_track else line.tracks_towards(call.station)
        return Visit(line, tracks, marks, call.station)

    def _turn_round(self, train: int, other: int, periods: int) -> None:
        arriving, leaving = self.stays[train][-1], self.stays[other][0]
        trains = self.pattern.trains
        dwell = max(trains[train].calls[-1].min_dwell, trains[other].calls[0].min_dwell)
        arriving.marks[-1] = Mark(leaving.marks[-1].event, periods)
        arriving.tracks = [t for t in arriving.tracks if t in leaving.tracks] or arriving.tracks
        self.links.append(Link(arriving.marks[0], arriving.marks[-1], dwell, "turnaround"))
        if leaving.after:
            arriving.after = Passage(leaving.after.visit, periods)
            leaving.after.visit.before = Passage(arriving, -periods)

    def _narrow_around(self, visit: Visit) -> None:
        """Leave the visits before and after it only the tracks that routes join to its own."""
        network, changed = self.pattern.area.network, [visit]
        for here in changed:
            for other, _ in filter(None, (here.before, here.after)):
                names = here.section.id, other.section.id
                joined = [
                    track
                    for track in other.tracks
                    if any(
                        network.routes_for(names[0], t, names[1], track) != () for t in here.tracks
                    )
                ]
                if 0 < len(joined) < len(other.tracks):
                    other.tracks = joined
                    changed.append(other)

    def _place(self, visit: Visit) -> None:
        """On the most usual track that is free in every period, or else the least crowded."""
        if visit.tracks[1:]:
            visit.tracks = [min(visit.tracks, key=lambda track: self._overlap(visit, track))]
        for track in _parts(visit.section, visit.tracks[0]):
            queue = self.queues[visit.section.id, track]
            queue.append(self._in_first_period(visit))
            queue.sort(key=self._order)

    def _add_tail(self, run: Visit) -> None:
        assert run.after is not None
        station = self.pattern.area.network.station[run.after.visit.section.id]
        length = self.pattern.trains[self.events[run.marks[0].event].train].length
        if station.is_too_short(run.after.visit.tracks[0], length):
            run.tail = run.after.mark(-1)

    def _add_routes(self, run: Visit) -> None:
        """At both ends of a line. Of several routes between two tracks, the least crowded."""
        train = self.events[run.marks[0].event].train
        for stay, mark in ((run.before, run.marks[0]), (run.after, run.marks[-1])):
            assert stay is not None
            station = stay.visit.section
            routes = self.pattern.area.network.routes_between(
                station.id, stay.visit.tracks[0], run.section.id, run.tracks[0]
            )
            if not (routes and isinstance(station, Station) and station.route_time):
                continue
            choices = [
                [
                    Visit(
                        station, [f"switch {name}"], [mark], None, stay, Passage(run, 0), [], train
                    )
                    for name in dict.fromkeys(route.uses)
                ]
                for route in routes
            ]
            for switch in min(choices, key=lambda c: sum(self._overlap(v, *v.tracks) for v in c)):
                switch.tail = run.tail if stay is run.after else None
                self._place(switch)
                run.switches.append(Passage(switch, 0))
                stay.visit.switches.append(Passage(switch, -stay.periods))

    def _overlap(self, visit: Visit, track: str) -> int:
        """The seconds that the timetable lacks, were the visit on that track."""
        own, section = self._in_first_period(visit), visit.section
        others = [p for t in _parts(section, track) for p in self.queues.get((section.id, t), [])]
        near = (Passage(other, k + shift) for other, k in others for shift in (-1, 0, 1))
        pairs = (sorted((own, other), key=self._order) for other in near)
        links = (link for first, second in pairs for link in separation(first, second))
        return sum(max(0, s + self.planned(a) - self.planned(b)) for a, b, s, _ in links)

    def _in_first_period(self, visit: Visit) -> Passage:
        return Passage(visit, -(self.planned(visit.marks[0]) // self.pattern.period))

    def _order(self, passage: Passage) -> tuple[int, int]:
        return self.planned(passage.mark(0)), self.planned(passage.mark(-1))

    def _connections(self) -> Iterator[tuple[Link, int]]:
        for feeder, (onward, periods), connection in self.pattern.connections():
            there = [
                [stay for stay in self.stays[train] if stay.section.id == connection.station]
                for train in (feeder, onward)
            ]
            if all(there):
                leaves = Passage(there[1][0], periods).mark(-1)
                link = Link(there[0][-1].marks[0], leaves, connection.min_transfer, "connection")
                yield link, connection.price
