"""railML 3's timetable: train variants that run ranges of base itineraries."""

from collections.abc import Iterator
from dataclasses import replace

from events.feeds.railml import services
from events.feeds.railml.services import DAILY, Days, Part, Service, Services
from infrastructure.area import Row
from infrastructure.area.reading.faults import quoted
from infrastructure.layout.graph import as_name
from infrastructure.layout.railml.document import Document, ElementError, Node


def read_timetable(document: Document) -> Services:
    return _Reader(document).read()


class _Reader:
    def __init__(self, document: Document) -> None:
        self._timetable = document.parts("timetable")
        nodes = document.root.all("baseItinerary", "itinerary", "validity")
        self._referred = {(node.tag, node.id): node for node in nodes}
        self._result = Services()

    def read(self) -> Services:
        for train in self._timetable.all("operationalTrain"):
            for variant in train.all("operationalTrainVariant"):
                try:
                    part = Part(variant, list(self._rows(variant)), self._days(variant))
                except ElementError as error:
                    self._result.faults[train.id] = self._result.faults[variant.id] = str(error)
                else:
                    self._result.trains.append(Service(train, _name(train, variant), [[part]]))
        return self._result

    def _refer(self, node: Node, tag: str) -> Node:
        ref = node.get(f"{tag}Ref") or ""
        if (found := self._referred.get((tag, ref))) is None:
            raise node.fault(f"has the {tag} {quoted(ref)}, which the file does not have")
        self._result.read.add(found.id)
        return found

    def _days(self, variant: Node) -> Days:
        if not variant.get("validityRef"):
            return DAILY
        validity = self._refer(variant, "validity")
        if (mask := validity.first("bitmaskValidity")) is None:
            raise validity.fault("has no bitmaskValidity, the only kind that can be read")
        return services.marked_days(mask, "bitmask", services.date(mask, "fromDate"))

    def _rows(self, variant: Node) -> Iterator[Row]:
        ranges = list(self._refer(variant, "itinerary").all("range"))
        for part in sorted(ranges, key=lambda part: part.number("sequenceNumber") or 0):
            points = list(self._refer(part, "baseItinerary").all("baseItineraryPoint"))
            points.sort(key=lambda point: point.number("sequenceNumber") or 0)
            ids = [point.id for point in points]
            if not ids or not {part.get("start"), part.get("end")} <= {None, *ids}:
                raise part.fault("starts or ends at a point that its base itinerary does not have")
            first, last = (
                ids.index(part.get("start") or ids[0]),
                ids.index(part.get("end") or ids[-1]),
            )
            offset = sum(services.duration(node, "offset") or 0 for node in (part, variant))
            for row in map(_row, points[first : last + 1]):
                times = (None if t is None else t + offset for t in (row.arrival, row.departure))
                yield replace(row, arrival=next(times), departure=next(times))


def _name(train: Node, variant: Node) -> str:
    numbers = (
        n.get("number") or n.get("value") for e in (variant, train) for n in e.all("identifier")
    )
    return (
        as_name(next(filter(None, numbers), None) or train.of("name", "name") or train.id)
        or "train"
    )


def _row(point: Node) -> Row:
    if (station := point.get("locationRef")) is None:
        raise point.fault("has no locationRef")
    times, stop = services.best_times(point), point.first("stop")
    return Row(
        station,
        services.clock(times and times.first("arrival"), "time", "dayOffset"),
        services.clock(times and times.first("departure"), "time", "dayOffset"),
        track=point.get("trackRef") or point.of("trackInfo", "trackRef"),
        stop=point.first("pass") is None,
        min_dwell=services.duration(stop, "minDwellTime"),
    )
