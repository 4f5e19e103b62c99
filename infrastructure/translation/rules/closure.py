"""No train enters a closed or blocked track, or takes a route over a closed switch.

A train holds a door for the instant of entering, and a closure shuts that door. So a train that is
already there runs on.
"""

from collections.abc import Hashable, Iterator
from functools import cached_property

from infrastructure.area import Network, Route
from infrastructure.plan.model import WaitKind
from infrastructure.plan.times import clock
from infrastructure.traffic import ClosedSwitch, ClosedTrack
from infrastructure.translation.rules import holding
from infrastructure.translation.rules.holding import Barrier, Survey
from infrastructure.translation.rules.rule import Bar, Cause, Planned, Rule
from infrastructure.translation.trains.operations import Closable, Crossing
from infrastructure.translation.trains.resources import Resources
from infrastructure.translation.trains.working import Working
from infrastructure.translation.words import closed_name, place_name
from models.engine.problem import NEVER, Closure, Use


class Closures(Rule):
    @staticmethod
    def rows(network: Network) -> Iterator[tuple[Hashable, int]]:
        yield from ((("door", each.id), len(each.tracks)) for each in network.section.values())
        for station in network.stations:
            yield from ((("door", station.id, name), 1) for name in station.switches)

    @staticmethod
    def on_entering(resources: Resources, crossing: Crossing, is_closable: bool) -> list[Use]:
        return [Use(resources["door", crossing.section])] if is_closable else []

    @staticmethod
    def on_route(resources: Resources, station: str, route: Route, closable: Closable) -> list[Use]:
        names = (name for name in dict.fromkeys(route.uses) if (station, name) in closable)
        return [Use(resources["door", station, name]) for name in names]

    def closures(self) -> Iterator[Closure]:
        sections, far = self.network.section, self.traffic.far
        for closed in self.situation.closures:
            # A hold may end just as a closure starts, but entering at that second is too late.
            start, end = closed.start - 1, min(closed.end or far, far)
            for number, track in enumerate(sections[closed.section].tracks):
                if closed.track in (None, track) and start < end:
                    yield Closure(self.resources["door", closed.section] + number, start, end)
        for switch in self.situation.closed_switches:
            start, end = switch.start - 1, min(switch.end or far, far)
            if start < end:
                yield Closure(self.resources["door", switch.section, switch.switch], start, end)
        for blocked in self.situation.blocked:
            number = sections[blocked.section].tracks.index(blocked.track)
            resource = self.resources.block(blocked.section, blocked.block) + number
            yield Closure(resource, 0, blocked.end or far)
            if station := self.network.station.get(blocked.section):
                for part in station.parts.get(blocked.track, ()):
                    yield Closure(self.resources.track(station, part), 0, blocked.end or far)

    def bars(self) -> Iterator[Bar]:
        for working, step in self._waiting_places.items():
            end = self.barriers[working].obstacle.end or NEVER
            yield Bar(working, step + 1, min(end, self.traffic.far))
        for working, survey in self._surveys.items():
            yield from (Bar(working, step, end, track) for step, track, end in survey.shut)
            yield from (Bar(working, step, end, move=move) for step, move, end in survey.moves)
        for blocked in self.situation.blocked:
            track = self.network.section[blocked.section].tracks.index(blocked.track)
            for working in self.traffic.reach if blocked.end else ():
                for step in working.course.entries.get(blocked.section, ()):
                    if step > working.step:
                        yield Bar(working, step, blocked.end or 0, track)

    def causes(self, planned: Planned, working: Working, step: int, time: int) -> Iterator[Cause]:
        if self._waiting_places.get(working) == step - 1:
            obstacle = self.barriers[working].obstacle
            kind: WaitKind = "train" if obstacle.train else "closure"
            yield Cause(kind, obstacle.text, obstacle.train, obstacle.event)
        section, far = working.course.sections[step].id, self.traffic.far
        for closed in self.situation.closures:
            if closed.section == section and min(closed.end or far, far) == time:
                yield self._cause(closed)
        throat = {section, working.course.sections[max(step - 1, 0)].id}
        for switch in self.situation.closed_switches:
            if switch.section in throat and min(switch.end or far, far) == time:
                yield self._cause(switch)
        for blocked in self.situation.blocked:
            if blocked.section == section and time == (blocked.end or far):
                place = place_name(self.network, section, blocked.track)
                if blocked.end:
                    yield Cause("train", f"a train that is not in the plan to clear {place}")
                else:
                    text = f"the unexplained occupation of {place}"
                    yield Cause("closure", text, event=blocked.event)

    def _cause(self, closed: ClosedTrack | ClosedSwitch) -> Cause:
        text = f"the closure of {closed_name(self.network, closed)}"
        if closed.end is not None:
            text += f" until {clock(closed.end, self.network.timezone)}"
        return Cause("closure", text, event=closed.event)

    @cached_property
    def barriers(self) -> dict[Working, Barrier]:
        """Of the sets that nothing lets through before the horizon."""
        return {working: s.barrier for working, s in self._surveys.items() if s.barrier}

    @cached_property
    def _waiting_places(self) -> dict[Working, int]:
        return holding.waiting_places(self.barriers)

    @cached_property
    def _surveys(self) -> dict[Working, Survey]:
        traffic = self.traffic
        found = holding.obstacles(self.situation, traffic.deadlocked, traffic.until)
        return {
            working: holding.survey(working, reach, found, traffic)
            for working, reach in (traffic.reach.items() if found else ())
            if working not in traffic.deadlocked
        }
