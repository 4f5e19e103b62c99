"""Two small railways.

The valley is a single line Al, Bj, Ce, Da, En. Each hour from 06:00 to 10:00 an odd train leaves Al
and an even one En. They stop from :09 to :10, meet at Ce from :19 to :22, stop from :31 to :32, and
end at :41, where each forms the next hour's train back. A line takes at least 8 minutes.

In the ring, train 1 runs A 08:00, B 08:10-08:11, C 08:21, and train 6 runs C 08:16, X 08:28-08:29,
A 08:41. Every line is single.
"""

from dataclasses import replace
from functools import cache
from pathlib import Path

from dispatcher.proposals import with_proposals
from dispatcher.state.snapshot import dump_state, load_state
from infrastructure.area import Network, read_area
from infrastructure.area.prices import Prices
from infrastructure.plan.times import clock
from tests.dispatcher.planning.desk import Desk

CASES = Path(__file__).parent.parent / "planning/cases"


@cache
def area(name):
    return with_prices(read_area(str(CASES / name)))


def valley(start="05:55", **settings):
    return Desk(area("valley"), start, **settings)


def ring():
    return Desk(area("diversion"))


def blocked_valley():
    """101 and 102 are under way when Bj-Ce closes for two hours."""
    desk = valley()
    desk.tell("06:00", "departure", train="101", station="Al")
    desk.tell("06:00", "departure", train="102", station="En")
    desk.tell("06:05", "closure", section="Bj-Ce", until="2026-03-02T08:05+01:00", id="closure")
    return desk


def way(plan, train):
    """Its stations, and when it leaves the first and reaches the last."""
    moves = [move for move in plan.train(train).movements if move.planned_departure]
    times = (clock(time, plan.timezone) for time in (moves[0].leave, moves[-1].enter))
    return " ".join(move.section for move in moves), *times


def restarted(desk):
    state = desk.story.state
    desk.story.state = load_state(dump_state(state), state.area)
    assert dump_state(desk.story.state) == dump_state(state)
    return desk


def offered(desk):
    return with_proposals(desk.loop, desk.planner.plan).proposals


def alarms(plan):
    return [alarm.text for alarm in plan.alarms if alarm.kind != "long_hold"]


def with_prices(area, **prices):
    """Only final delay and the stops not served cost anything, so that sums can be done by hand."""
    free = dict.fromkeys(Prices.model_fields.keys() - {"unserved_stop"}, 0)
    network = area.network.model_dump(by_alias=True) | {"prices": free | prices}
    return replace(area, network=Network(**network))
