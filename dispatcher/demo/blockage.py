"""The demo's blocked line."""

from collections import Counter

from events.schemas import Closure
from infrastructure.area import Area
from infrastructure.traffic import Calendar

EVENT = "blockage"
BEGINS_AFTER = 240
LASTS = 100 * 60
LEFT_TO_THE_VIEWER = 300
"""For how long, on the simulated clock, before the demo accepts the best proposal itself."""


def blockage(area: Area, start: int) -> Closure | None:
    """Of the lines with the fewest tracks, the one that is most in the middle of trains' runs."""
    time, calendar, network = start + BEGINS_AFTER, Calendar(area), area.network
    stops_cut_off: Counter[str] = Counter()
    for run in calendar.starting(time - calendar.longest_run, time + LASTS):
        for index, call in enumerate(run.calls):
            if call.line and time < run.departure(index - 1) < time + LASTS:
                sides = run.calls[:index], run.calls[index:]
                stops_cut_off[call.line] += min(sum(c.stop for c in side) for side in sides)
    if not stops_cut_off:
        return None
    line = min(stops_cut_off, key=lambda x: (len(network.line[x].tracks), -stops_cut_off[x], x))
    return Closure(id=EVENT, time=time, section=line, until=time + LASTS)
