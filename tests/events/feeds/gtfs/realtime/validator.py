"""The rules of MobilityData's GTFS-Realtime validator that bear on TripUpdates, by their ids.

It reads the static feed by itself, and shares no code with the product. The rules that need the
time of day (E050, W007, W008) or two messages (E017, E018) are tested on the running service.
"""

import csv
import io
import re
import zipfile
from collections import defaultdict
from itertools import pairwise

POSIX = range(1_104_537_600, 1_991_620_134)


class Validator:
    def __init__(self, feed):
        self.trips = {row["trip_id"]: row for row in _rows(feed, "trips")}
        self.stops = {row["stop_id"]: row.get("location_type") for row in _rows(feed, "stops")}
        self.routes = {row["route_id"] for row in _rows(feed, "routes")}
        self.frequencies, self.times = defaultdict(list), defaultdict(dict)
        for row in _rows(feed, "frequencies"):
            self.frequencies[row["trip_id"]].append(row)
        for row in _rows(feed, "stop_times"):
            self.times[row["trip_id"]][int(float(row["stop_sequence"]))] = row

    def broken_rules(self, message):
        header, updates = message.header, [entity.trip_update for entity in message.entity]
        vehicles = [update.vehicle.id for update in updates if update.vehicle.id]
        checks = [
            {
                "E001": header.timestamp not in POSIX,
                "E038": header.gtfs_realtime_version not in ("1.0", "2.0"),
                "E039": any(entity.HasField("is_deleted") for entity in message.entity),
                "E048": not header.timestamp,
                "E049": not header.HasField("incrementality"),
                "E052": len(set(vehicles)) < len(vehicles),
            },
            *(self._of_update(update, header) for update in updates),
            *(self._of_trip(update.trip) for update in updates),
            *(self._of_stop(u.trip, stop) for u in updates for stop in u.stop_time_update),
        ]
        return {rule for check in checks for rule, is_broken in check.items() if is_broken}

    def _of_update(self, update, header):
        stops = update.stop_time_update
        sequences = [stop.stop_sequence for stop in stops if stop.HasField("stop_sequence")]
        times = [[e.time for e in (s.arrival, s.departure) if e.HasField("time")] for s in stops]
        visited = [row["stop_id"] for row in self.times.get(update.trip.trip_id, {}).values()]
        return {
            "W001": not update.timestamp,
            "W002, W005": not update.vehicle.id,
            "E001": any(time not in POSIX for each in times for time in each),
            "E002, E036": any(one >= other for one, other in pairwise(sequences)),
            "E009": len(set(visited)) < len(visited) and len(sequences) < len(stops),
            "E012": update.timestamp > header.timestamp,
            "E022": any(max(a) >= min(b) for a, b in pairwise(filter(None, times))),
            "E025": any(each != sorted(each) for each in times),
            "E037": any(a.stop_id and a.stop_id == b.stop_id for a, b in pairwise(stops)),
            "E041": not stops and update.trip.schedule_relationship != update.trip.CANCELED,
        }

    def _of_trip(self, trip):
        row, is_added = self.trips.get(trip.trip_id), trip.schedule_relationship == trip.ADDED
        periods, rows = self.frequencies.get(trip.trip_id, []), self.times.get(trip.trip_id)
        keeps_headway = any(period.get("exact_times") != "1" for period in periods)
        starts = {
            start
            for p in periods
            for start in range(
                seconds(p["start_time"]), seconds(p["end_time"]), int(p["headway_secs"])
            )
        }
        first = rows and not periods and seconds(rows[min(rows)]["arrival_time"])
        return {
            "W006": not trip.trip_id,
            "W009": not trip.HasField("schedule_relationship"),
            "E003": row is None and not is_added,
            "E004": trip.route_id and trip.route_id not in self.routes,
            "E006": keeps_headway and not (trip.start_date and trip.start_time),
            "E013": keeps_headway and trip.schedule_relationship != trip.UNSCHEDULED,
            "E016": row is not None and is_added,
            "E019": periods and not keeps_headway and seconds(trip.start_time) not in starts,
            "E020": trip.start_time and not re.fullmatch(r"[0-2]?\d(:[0-5]\d){2}", trip.start_time),
            "E021": trip.start_date and not re.fullmatch(r"\d{8}", trip.start_date),
            "E023": trip.start_time and first and seconds(trip.start_time) != first,
            "E024": row
            and trip.HasField("direction_id")
            and str(trip.direction_id) != row.get("direction_id"),
            "E035": row and trip.route_id and trip.route_id != row["route_id"],
        }

    def _of_stop(self, trip, stop):
        rows = self.times.get(trip.trip_id) if stop.HasField("stop_sequence") else None
        row = rows and rows.get(stop.stop_sequence)
        events = [getattr(stop, name) for name in ("arrival", "departure") if stop.HasField(name)]
        return {
            "W009": not stop.HasField("schedule_relationship"),
            "E011": stop.stop_id and stop.stop_id not in self.stops,
            "E015": self.stops.get(stop.stop_id) not in (None, "", "0"),
            "E040": not stop.stop_id and not stop.HasField("stop_sequence"),
            "E042": events and stop.schedule_relationship == stop.NO_DATA,
            "E043": not events and stop.schedule_relationship not in (stop.SKIPPED, stop.NO_DATA),
            "E044": any(not e.HasField("time") and not e.HasField("delay") for e in events),
            "E045": row and stop.stop_id and stop.stop_id != row["stop_id"],
            "E046": row and not row["arrival_time"] and any(not e.time for e in events),
            "E051": rows and not row,
        }


def seconds(clock):
    return sum(int(part) * unit for part, unit in zip(clock.split(":"), (3600, 60, 1), strict=True))


def _rows(feed, table):
    folder = feed if feed.is_dir() else zipfile.Path(feed)
    path = folder / f"{table}.txt"
    text = path.read_bytes().decode("utf-8-sig") if path.exists() else ""
    return list(csv.DictReader(io.StringIO(text)))
