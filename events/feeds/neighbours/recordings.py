"""Picks from an area's recorded events those that concern one part of it."""

from collections.abc import Iterable, Iterator

from events.schemas import AddTrain, Cancel, Event, Lift, Retract
from infrastructure.area import Area, Train


def events_within(events: Iterable[Event], whole: Area, part: Area) -> Iterator[Event]:
    """An added train goes only to a part that has all of its stations."""
    ways = {(t.id, t.date): [call.station for call in t.calls] for t in part.timetable.trains}
    ways |= {(name, None): way for (name, _), way in ways.items() if (name, None) not in ways}
    kept_ids = set()
    for event in events:
        name, day = getattr(event, "train", None), getattr(event, "date", None)
        way = ways.get((name or "", day)) or ways.get((name or "", None), [])
        if isinstance(event, Cancel) and way:
            dated = (t for t in whole.timetable.trains if t.id == name)
            train = whole.timetable.train(event.train, day) or next(dated, None)
            cancel = _cancel_within(event, train, way) if train else event
            if cancel is None:
                continue
            event = cancel
        elif isinstance(event, AddTrain):
            way = [row.station for row in event.rows]
            if not part.network.station.keys() >= set(way):
                continue
            ways[event.train, day] = ways[event.train, None] = way
        elif isinstance(event, Lift | Retract):
            if event.event not in kept_ids:
                continue
        elif not _concerns(event, part, way):
            continue
        kept_ids.add(event.id)
        yield event


def _concerns(event: Event, part: Area, way: list[str]) -> bool:
    if (section := getattr(event, "section", None)) and section not in part.network.section:
        return False
    if station := getattr(event, "station", None):
        return station in way
    return bool(way) or getattr(event, "train", None) is None


def _cancel_within(event: Cancel, train: Train, way: list[str]) -> Cancel | None:
    if event.stops:
        stops = tuple(station for station in event.stops if station in way)
        return event.model_copy(update={"stops": stops}) if stops else None
    stations = [call.station for call in train.calls]
    first = stations.index(way[0])
    last = first + len(way) - 1
    start = stations.index(event.start) if event.start in stations else 0
    to = stations.index(event.to) if event.to in stations else len(stations) - 1
    if (event.start or event.to) and (start >= last or to <= first):
        return None
    turns = {"start": None, "next_train": None} if start <= first else {}
    return event.model_copy(update=turns | ({"to": None} if to >= last else {}))
