"""Random railways, and simulated trains that follow each plan."""

import random
from datetime import UTC, datetime
from itertools import pairwise

from dispatcher.loop import Loop
from dispatcher.planning import Settings
from dispatcher.simulation import Simulator
from events.schemas import EventError, parse_event
from infrastructure.area import Area, Network, Row, Timetable, Train, complete_calls
from tests.dispatcher.state.stories import DATE, at, clock

START = at("07:55")


def random_area(chance: random.Random, **top) -> Area:
    names = "ABCDEF"[: chance.randint(3, 6)]
    stations = [
        {
            "id": name,
            "tracks": list(
                "123"[: chance.choice((2, 3) if name in (names[0], names[-1]) else (1, 2, 2, 3))]
            ),
            "clear_time": chance.choice((0, 30)),
            "stop_penalty": chance.choice((0, 0, 45)),
        }
        for name in names
    ]
    lines = [
        {
            "from": a,
            "to": b,
            "tracks": list("12"[: chance.choice((1, 1, 2))]),
            "blocks": chance.randint(1, 3),
            "clear_time": chance.choice((0, 30)),
            "headway": chance.choice((0, 120)),
        }
        for a, b in pairwise(names)
    ]
    network = Network(
        name="random", timezone="Europe/Stockholm", stations=stations, lines=lines, **top
    )
    trains = []
    for number in range(chance.randint(3, 7)):
        first, last = sorted(chance.sample(range(len(names)), 2))
        way = names[first : last + 1][:: chance.choice((1, -1))]
        rows = _rows(chance, way, clock("08:00") + chance.randrange(0, 2400, 60))
        back = _rows(chance, way[::-1], rows[-1].arrival + 600) if chance.random() < 0.25 else None
        formed = f"{number}b" if back else None
        trains.append(
            Train(id=str(number), date=DATE, calls=complete_calls(network, rows), next_train=formed)
        )
        if back:
            trains.append(Train(id=formed, date=DATE, calls=complete_calls(network, back)))
    return Area(network, Timetable(trains=trains))


def _rows(chance, way, time):
    rows = [Row(way[0], departure=time)]
    for station in way[1:]:
        arrival = time + chance.randint(3, 8) * 60
        time = arrival + chance.choice((0, 60))
        rows.append(Row(station, arrival, None if station == way[-1] else time))
    return rows


def random_order(chance: random.Random, area: Area) -> dict:
    """A disturbance, or a decision of the dispatcher. Closures and locks have no end."""
    train, other = chance.sample(area.timetable.trains, 2)
    call = chance.choice(train.calls[1:])
    section = area.network.section[chance.choice((call.station, call.line))]
    track = chance.choice(section.tracks)
    return chance.choice(
        [
            {
                "type": "delay",
                "train": train.id,
                "station": chance.choice(train.calls[:-1]).station,
                "seconds": chance.randint(60, 1500),
            },
            {"type": "slow_train", "train": train.id, "percent": chance.randint(10, 100)},
            {"type": "slow_section", "section": call.line, "seconds": chance.randint(30, 300)},
            {"type": "closure", "section": section.id},
            {"type": "closure", "section": section.id, "track": track},
            {"type": "lock", "section": section.id, "train": train.id, "track": track},
            {"type": "lock", "section": section.id, "train": train.id, "before": other.id},
        ]
    )


class Day:
    def __init__(self, area, start=START, work=300, reporting="stations", **settings):
        self.simulator = Simulator(area, start, reporting=reporting)
        self.loop = Loop(area, Settings(**settings))
        self.loop.forecaster = None
        self.work, self.plans = work, []
        self.order({"type": "tick"})

    def order(self, fields):
        """Returns the event's id, or None if it is refused."""
        # The trains have made this second's moves, so the first that it can bind is the next.
        stamp = {
            "id": f"order-{len(self.plans)}",
            "time": datetime.fromtimestamp(self.simulator.now + 1, UTC).isoformat(),
        }
        event = parse_event(stamp | fields)
        try:
            self.loop.apply(event)
        except EventError:
            return None
        if event.type not in ("tick", "lock"):
            self.simulator.disturb(event)
        self._plan()
        return event.id

    def run(self, seconds):
        for event in self.simulator.advance(self.simulator.now + seconds):
            self.loop.apply(event)
        self.order({"type": "tick"})

    def _plan(self):
        self.plans.append(self.loop.repair())
        if not self.loop.planner.settled:
            better = self.loop.improve(work_limit=self.work)
            self.plans += [better] * (better is not self.plans[-1])
        self.simulator.follow(self.plans[-1])
