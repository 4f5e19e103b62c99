"""Takes TripUpdates in and out of an imported area, as the feed and the service do."""

import datetime as dt
import json
from pathlib import Path

from google.protobuf import text_format
from google.transit.gtfs_realtime_pb2 import FeedMessage

from dispatcher import plan_area
from events.feeds.gtfs.importer import import_feed
from events.feeds.gtfs.output import TripUpdatesWriter
from events.feeds.gtfs.references import read_references
from events.feeds.gtfs.updates import Updates
from events.feeds.importing import Layout, write_import
from events.feeds.monitor import FeedMonitor
from events.schemas import event_json
from infrastructure.area import read_area
from infrastructure.plan import parse_plan
from tests.events.feeds.gtfs.realtime.validator import Validator

CASES = Path(__file__).parent / "cases"
LINE = CASES / "rt-platform-change/gtfs"
"""t1 leaves A at 08:00, stops at B 08:10-08:11 and C 08:20-08:21, and ends at D at 08:30, on the
platforms A1 to D1. t2 runs back from 10:00, on D2 to A2. All is in UTC."""
FAR_FUTURE = 4_000_000_000


def at(clock, day=2):
    return int(dt.datetime.fromisoformat(f"2026-03-{day:02}T{clock}Z").timestamp())


def iso(clock):
    return dt.datetime.fromtimestamp(at(clock), dt.UTC).isoformat()


def trip(*stops, id="t1", kind="SCHEDULED", named=None, **fields):
    descriptor = {"trip_id": id, "schedule_relationship": kind} | (named or {})
    return {"trip": descriptor, "stop_time_update": stops} | fields


def stop(id, arrival=None, departure=None, uncertainty=None, kind="SCHEDULED", **fields):
    """A time is a clock time, or a delay in seconds."""
    for name, time in (("arrival", arrival), ("departure", departure)):
        if time is not None:
            stated = {"time": at(time)} if isinstance(time, str) else {"delay": time}
            fields[name] = stated | {"uncertainty": uncertainty}
    return {"stop_id": id, "schedule_relationship": kind} | fields


def message(now, *trips, **header):
    header = {"gtfs_realtime_version": "2.0", "timestamp": at(now)} | header
    entities = [{"id": str(number), "trip_update": each} for number, each in enumerate(trips)]
    return FeedMessage(header=header, entity=entities)


def recorded(case):
    paths = sorted((CASES / case).glob("*.txtpb"))
    return [text_format.Parse(path.read_text(), FeedMessage()) for path in paths]


def changed_feed(folder, source=LINE, **more_rows):
    """A copy of a feed, with rows added to its tables."""
    (copy := folder / "gtfs").mkdir()
    for path in source.iterdir():
        (copy / path.name).write_text(path.read_text() + more_rows.pop(path.stem, ""))
    for name, text in more_rows.items():
        (copy / f"{name}.txt").write_text(text)
    return copy


class Railway:
    def __init__(self, feed, folder, corridor=(), **options):
        imported = import_feed(feed, Layout(None, "gtfs", corridor), **options)
        write_import(imported, folder / "area", feed)
        self.area, self.validator = read_area(folder / "area"), Validator(feed)
        self.monitor = None

    def events(self, *messages, **options):
        """As on the wire, with the feed's ticks. `monitor` then tells what was left out."""
        self.monitor = FeedMonitor("gtfs-rt", clock=lambda: FAR_FUTURE)
        updates = Updates(self.area, read_references(self.area), self.monitor, **options)
        batches = ([*updates.events(each, FAR_FUTURE), self.monitor.tick()] for each in messages)
        return [json.loads(event_json(event)) for batch in batches for event in batch if event]

    def plan(self, events, **options):
        """Raises if an event is refused."""
        plan = plan_area(self.area.folder, events, work_limit=2000, **options)
        return parse_plan(json.dumps(plan))

    def plan_after(self, *messages):
        return self.plan(self.events(*messages))

    def output(self, plan):
        """By trip_id. Whatever is written has to pass the validator."""
        written = TripUpdatesWriter(self.area, read_references(self.area)).message(plan)
        assert self.validator.broken_rules(written) == set()
        return by_trip(written)


def by_trip(written):
    return {entity.trip_update.trip.trip_id: entity.trip_update for entity in written.entity}


def told(update):
    """By stop_id: the delays of the arrival and the departure, or else why there are none."""
    return {
        each.stop_id or each.stop_time_properties.assigned_stop_id: (
            (each.arrival.delay, each.departure.delay)
            if each.HasField("arrival")
            else each.ScheduleRelationship.Name(each.schedule_relationship)
        )
        for each in update.stop_time_update
    }
