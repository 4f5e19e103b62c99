"""No train enters a closed or blocked track, or takes a route over a closed switch.

A train holds a door for the instant of entering, and a closure shuts that door. So a train that is
already there runs on. A whole section that is closed already needs no door. Its entry is only
barred until the end, so the operations of the trains that come that way stay as they are.
"""

from collections.abc import Hashable, Iterator

from infrastructure.area import Network, Route
from infrastructure.translation.rules.obstacles import closure_text
from infrastructure.translation.rules.rule import Bar, Cause, Planned, Rule
from infrastructure.translation.trains.operations import Closable, Crossing
from infrastructure.translation.trains.resources import Resources
from infrastructure.translation.trains.working import Working
from infrastructure.translation.words import place_name
from models.engine.problem import Closure, Use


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
        for closed in (
            each for each in self.situation.closures if not each.shuts_all_by(self.traffic.now)
        ):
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
        far = self.traffic.far
        for closed in (
            each for each in self.situation.closures if each.shuts_all_by(self.traffic.now)
        ):
            tracks, end = self.network.section[closed.section].tracks, min(closed.end or far, far)
            for working, reach in self.traffic.reach.items():
                for step in working.course.entries.get(closed.section, ()):
                    if working.step < step <= reach.cut and reach.times[step] < end:
                        yield from (
                            Bar(working, step, end, number) for number in range(len(tracks))
                        )
        for blocked in self.situation.blocked:
            track = self.network.section[blocked.section].tracks.index(blocked.track)
            for working in self.traffic.reach if blocked.end else ():
                for step in working.course.entries.get(blocked.section, ()):
                    if step > working.step:
                        yield Bar(working, step, blocked.end or 0, track)

    def causes(self, planned: Planned, working: Working, step: int, time: int) -> Iterator[Cause]:
        section, far = working.course.sections[step].id, self.traffic.far
        for closed in self.situation.closures:
            if closed.section == section and min(closed.end or far, far) == time:
                yield Cause("closure", closure_text(self.network, closed), event=closed.event)
        throat = {section, working.course.sections[max(step - 1, 0)].id}
        for switch in self.situation.closed_switches:
            if switch.section in throat and min(switch.end or far, far) == time:
                yield Cause("closure", closure_text(self.network, switch), event=switch.event)
        for blocked in self.situation.blocked:
            if blocked.section == section and time == (blocked.end or far):
                place = place_name(self.network, section, blocked.track)
                if blocked.end:
                    yield Cause("train", f"a train that is not in the plan to clear {place}")
                else:
                    text = f"the unexplained occupation of {place}"
                    yield Cause("closure", text, event=blocked.event)
