"""railML 2's timetable: trains that are made of train parts."""

import datetime as dt
from collections.abc import Iterator

from events.feeds.railml import services
from events.feeds.railml.services import DAILY, Days, Part, Service, Services
from infrastructure.area import Row
from infrastructure.area.limits import MAX_METRES
from infrastructure.area.reading.faults import quoted
from infrastructure.layout.graph import as_name
from infrastructure.layout.railml.document import Document, ElementError, Node, by_id

_LONGEST_PERIOD = 3660
_REFERRED = ("operatingPeriod", "timetablePeriod", "category", "formation", "vehicle")


def read_timetable(document: Document) -> Services:
    return _Reader(document).read()


class _Reader:
    def __init__(self, document: Document) -> None:
        self._timetable = document.parts("timetable")
        nodes = (
            n for p in (self._timetable, document.parts("rollingstock")) for n in p.all(*_REFERRED)
        )
        self._referred = {(node.tag, node.id): node for node in nodes}
        self._periods: dict[Node, Days] = {}
        self._result = Services()

    def read(self) -> Services:
        result, parts = self._result, dict[str, Part]()
        nodes = by_id(self._timetable.all("trainPart"))
        for id, node in nodes.items():
            try:
                parts[id] = self._part(node)
            except ElementError as error:
                result.faults[id] = str(error)
        trains = list(self._timetable.all("train"))
        # A commercial train is what passengers see, and may be a portion of an operational one.
        running = [train for train in trains if train.get("type") != "commercial"] or trains
        taken: set[str] = set()
        for train in running:
            legs = list(_legs(train))
            taken.update(*legs)
            if lacking := [ref for leg in legs for ref in leg if ref not in parts]:
                cause = "cannot be read" if lacking[0] in nodes else "the file does not have"
                result.faults[train.id] = (
                    f"{train} has the part {quoted(lacking[0])}, which {cause}"
                )
            elif legs:
                name = (
                    train.get("trainNumber") or _number(parts[legs[0][0]].node) or train.get("name")
                )
                own = [[parts[ref] for ref in leg] for leg in legs]
                result.trains.append(Service(train, as_name(name or train.id) or "train", own))
        for id, part in parts.items():
            if id not in taken:
                name = as_name(_number(part.node) or part.node.get("name") or id) or "train"
                result.trains.append(Service(part.node, name, [[part]]))
        return result

    def _refer(self, tag: str, ref: str | None) -> Node | None:
        if node := self._referred.get((tag, ref or "")):
            self._result.read.add(node.id)
        return node

    def _part(self, node: Node) -> Part:
        points = list(node.all("ocpTT"))
        if all(point.get("sequence") for point in points):
            points.sort(key=lambda point: point.number("sequence") or 0)
        before = [None, *points]
        category = self._refer("category", node.get("categoryRef"))
        return Part(
            node,
            [_row(point, before[index]) for index, point in enumerate(points)],
            self._days(node),
            self._length(node.first("formationTT")),
            as_name(category.get("code") or category.get("name")) if category else None,
        )

    def _length(self, used: Node | None) -> float | None:
        if used is None:
            return None
        formation = self._refer("formation", used.get("formationRef"))
        length = used.number("length") or (formation.number("length") if formation else None)
        if not length and formation:
            length = 0
            for ref in formation.all("vehicleRef"):
                vehicle = self._refer("vehicle", ref.get("vehicleRef"))
                own = vehicle.number("length") if vehicle else None
                length += (own or 0) * (ref.number("vehicleCount") or 1)
        return length if length and 0 < length <= MAX_METRES else None

    def _days(self, part: Node) -> Days:
        if (ref := part.of("operatingPeriodRef", "ref")) is None:
            return DAILY
        if (period := self._refer("operatingPeriod", ref)) is None:
            raise part.fault(f"has the operatingPeriod {quoted(ref)}, which the file does not have")
        if period not in self._periods:
            self._periods[period] = self._period(period)
        return self._periods[period]

    def _period(self, period: Node) -> Days:
        whole = self._refer("timetablePeriod", period.get("timetablePeriodRef"))
        first, last = (services.date(period, n) or services.date(whole, n) for n in _SPAN)
        if period.get("bitMask") and first:
            return services.marked_days(period, "bitMask", services.date(whole, _SPAN[0]) or first)
        rules = period.own("operatingDay") or [period]
        specials = period.own("specialService")
        dates: set[dt.date] = set()
        for rule in rules if period.own("operatingDay") or not specials else ():
            start, end = (
                services.date(rule, _SPAN[0]) or first,
                services.date(rule, _SPAN[1]) or last,
            )
            if start is None or end is None:
                return Days(None, frozenset().union(*map(_weekdays, rules)))
            dates |= {day for day in _between(start, end) if day.weekday() in _weekdays(rule)}
        for special in specials:
            start, end = (
                services.date(special, n) or services.date(special, "singleDate") for n in _SPAN
            )
            named = set(_between(start, end)) if start and end else set()
            dates = dates - named if special.get("type") == "exclude" else dates | named
        return Days(frozenset(dates))


_SPAN = ("startDate", "endDate")


def _between(first: dt.date, last: dt.date) -> Iterator[dt.date]:
    return (first + dt.timedelta(n) for n in range(min((last - first).days + 1, _LONGEST_PERIOD)))


def _weekdays(rule: Node) -> frozenset[int]:
    code = rule.get("operatingCode") or "1111111"
    if len(code) != 7 or set(code) - {"0", "1"}:
        raise rule.fault(f"has operatingCode {quoted(code)}, which is not seven zeros and ones")
    return frozenset(day for day, bit in enumerate(code) if bit == "1")


def _number(part: Node) -> str | None:
    return part.get("trainNumber") or part.get("code")


def _legs(train: Node) -> Iterator[list[str]]:
    for leg in sorted(train.all("trainPartSequence"), key=lambda leg: leg.number("sequence") or 0):
        if refs := [ref.get("ref") or "" for ref in leg.all("trainPartRef")]:
            yield refs


def _row(point: Node, before: Node | None) -> Row:
    if (station := point.get("ocpRef")) is None:
        raise point.fault("has no ocpRef")
    times = services.best_times(point)
    for_passengers = point.of("stopDescription", "commercial") not in ("false", "0")
    return Row(
        station,
        services.clock(times, "arrival", "arrivalDay"),
        services.clock(times, "departure", "departureDay"),
        track=point.get("trackRef") or point.get("trackInfo"),
        stop=point.get("ocpType") != "pass" and for_passengers,
        min_run=services.duration(before and before.first("runTimes"), "minimalTime"),
        min_dwell=services.duration(point.first("stopTimes"), "minimalTime"),
    )
