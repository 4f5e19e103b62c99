"""A departure that is timetabled beyond the horizon is not made early within it.

The train would get ahead of trains that are not in the problem yet.
"""

from collections.abc import Iterator

from infrastructure.translation.rules.rule import Bar, Rule


class Horizon(Rule):
    def bars(self) -> Iterator[Bar]:
        until = self.traffic.until
        for working, reach in self.traffic.reach.items():
            if reach.early_departure is not None:
                yield Bar(working, reach.early_departure, until)
