"""A departure that is timetabled beyond the horizon is not made early within it.

The train would get ahead of trains that are not in the problem yet.
"""

from collections.abc import Iterator

from infrastructure.translation.rules.rule import Bar, Rule


class Horizon(Rule):
    def bars(self) -> Iterator[Bar]:
        until = self.traffic.until
        for working, reach in self.traffic.reach.items():
            step = working.course.first_departure_after(until)
            if step is not None and step > working.step and reach.times[step] < until:
                yield Bar(working, step, until)
