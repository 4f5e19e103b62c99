"""Whether a drafted network carries its own timetable: every train on time, from 07:00 to 09:00.

Give the names of some feeds to run only those.
"""

import argparse
import datetime as dt
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.figures import show
from dispatcher.loop import Loop
from dispatcher.planning import Settings
from dispatcher.state import State
from events.feeds.gtfs.importer import import_feed
from events.feeds.importing import Layout, write_import
from events.schemas import Event, parse_event
from infrastructure.area import Area, read_area
from infrastructure.plan import Plan
from models.engine.solver import compile_kernels

DATA = Path(__file__).resolve().parent.parent.parent / "shared" / "data"
FEEDS = {
    "caltrain": ("caltrain/gtfs-2026-01-30.zip", dt.date(2026, 2, 17)),
    "bart": ("gtfs/bart.zip", dt.date(2019, 8, 7)),
    "lirr": ("gtfs/lirr.zip", dt.date(2025, 6, 4)),
    "tgv": ("gtfs/tgv.zip", dt.date(2025, 1, 15)),
    "germany": ("gtfs/germany-long-distance.zip", dt.date(2022, 10, 5)),
    "subway": ("gtfs/nyc-subway.zip", dt.date(2018, 8, 8)),
}
SEARCH_WORK = 2000


@dataclass
class Morning:
    plans: int = 0
    deadlocks: int = 0
    worst: int = 0
    """The highest TFD+3 of any plan."""
    changes: list[str] = field(default_factory=list)
    actions: dict[str, str] = field(default_factory=dict)
    """The text of each, by its id."""

    def add(self, plan: Plan) -> None:
        self.plans += 1
        self.deadlocks += bool(plan.deadlocked)
        self.worst = max(self.worst, plan.objective)
        self.changes += [change.text for change in plan.changes]
        self.actions |= {action.id: f"{action.text}: {action.reason}" for action in plan.actions}


def punctual_morning(area: Area, day: dt.date, minutes: int = 120, every: int = 240) -> Morning:
    """A plan every so many seconds from 07:00, each after the reports up to then."""
    start = area.instant(day, 7 * 3600)
    end = start + 60 * minutes
    reports = sorted(_reports(area, day, start, end), key=lambda event: event.time, reverse=True)
    state, morning = State.start(area, clock="events"), Morning()
    loop = Loop(area, Settings(workers=1), state)
    loop.forecaster = None
    for now in range(start, end + 1, every):
        due = []
        while reports and reports[-1].time <= now:
            due.append(reports.pop())
        for event in (*due, _event(f"tick {now}", "tick", now)):
            loop.apply(event)
        morning.add(first := loop.repair())
        if (better := loop.improve(work_limit=SEARCH_WORK)) is not first:
            morning.add(better)
    return morning


def _reports(area: Area, day: dt.date, start: int, end: int) -> Iterator[Event]:
    """Each arrival and departure that the source lists, between two times.

    The last comes first, so that a stable sort in reverse keeps those of one second in order.
    """
    for date in (day, day - dt.timedelta(1)):
        for train in area.timetable.trains_on(date):
            moments = [
                (kind, call.station, area.time_of(train, date, clock))
                for call in train.calls
                for kind, clock in (("arrival", call.arrival), ("departure", call.departure))
                if call.listed
            ]
            for number, (kind, station, time) in reversed(list(enumerate(moments[1:-1]))):
                if start <= time <= end:
                    fields = {"train": train.id, "date": str(date), "station": station}
                    yield _event(f"{date} {train.id} {number}", kind, time, **fields)


def _event(id: str, kind: str, time: int, **fields: str) -> Event:
    moment = dt.datetime.fromtimestamp(time, dt.UTC).isoformat()
    return parse_event({"id": id, "type": kind, "time": moment, **fields})


def drafted(path: Path, day: dt.date, folder: Path) -> Area:
    """From the day before, whose night trains are still out, and by way of the area's files."""
    imported = import_feed(path, Layout(), day - dt.timedelta(1), 2)
    write_import(imported, folder, path)
    return read_area(folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeds", nargs="*", help=", ".join(FEEDS))
    parser.add_argument("--short", action="store_true", help="a few cases, for CI")
    options = parser.parse_args()
    compile_kernels(None)
    for name in options.feeds or (["caltrain"] if options.short else FEEDS):
        file, day = FEEDS[name]
        if not (DATA / file).exists():
            show(name, f"skipped: needs ../shared/data/{file}")
            continue
        with tempfile.TemporaryDirectory() as folder:
            area = drafted(DATA / file, day, Path(folder))
        morning = punctual_morning(area, day, 20 if options.short else 120)
        figure = (
            f"{morning.deadlocks} deadlocks, {len(morning.changes)} changes, "
            f"{len(morning.actions)} actions, TFD+3 {morning.worst}"
        )
        show(f"A punctual morning, {name}: {morning.plans} plans", figure, "0, 0, 0, at most 60")
        for text in (*morning.changes[:5], *[*morning.actions.values()][:5]):
            print(f"    {text}")


if __name__ == "__main__":
    main()
