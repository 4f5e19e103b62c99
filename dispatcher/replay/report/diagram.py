"""A time-distance diagram along one train's way, which suits a network of any shape."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from dispatcher.replay.report.markup import Markup, tag
from dispatcher.replay.trips import Passing, Trip, Trips
from infrastructure.area import Network
from infrastructure.plan.times import clock
from infrastructure.traffic import RunKey

WIDTH, HEIGHT = 570, 380
LEFT, TOP = 116, 22
PLOT_WIDTH, PLOT_HEIGHT = WIDTH - LEFT - 14, HEIGHT - TOP - 10
LABEL_WIDTH, LABEL_HEIGHT = 36, 10
COLOURS = 6
BAND = 3

Point = tuple[float, float]


class Scene(NamedTuple):
    stations: Sequence[str]
    start: int
    end: int
    trains: Sequence[RunKey]
    """The first few are drawn in colour."""
    place: Sequence[str] = ()
    """Where the incident happened: a station, or both ends of a line."""


class Diagram:
    def __init__(self, network: Network, scene: Scene) -> None:
        self._network, self._scene = network, scene
        stations = list(dict.fromkeys(scene.stations))
        km = [0.0]
        for here, there in pairwise(stations):
            line = network.line_between(here, there)
            km.append(km[-1] + (network.line_km[line.id] if line else 1))
        self._y = {s: PLOT_HEIGHT * k / (km[-1] or 1) for s, k in zip(stations, km, strict=True)}

    def figure(self, caption: str, trips: Trips) -> Markup:
        coloured = [key for key in reversed(self._scene.trains[:COLOURS]) if key in trips]
        order = (*(key for key in trips if key not in coloured), *coloured)
        labels: list[Point] = []
        trains = (self._train(key, trips[key], labels) for key in order)
        # An inner svg clips what it holds.
        plot = tag("svg", *trains, x=LEFT, y=TOP, width=PLOT_WIDTH, height=PLOT_HEIGHT + 1)
        box = f"0 0 {WIDTH} {HEIGHT}"
        picture = tag("svg", *self._grid(), plot, viewBox=box, role="img", aria_label=caption)
        return tag("figure", tag("figcaption", caption), picture)

    def _grid(self) -> Iterator[Markup]:
        start, end = self._scene.start, self._scene.end
        step = next((s for s in (600, 900, 1800, 3600) if end - start <= 9 * s), 4 * 3600)
        for time in range(start + -start % step, end + 1, step):
            x = round(LEFT + self._x(time))
            yield tag("line", x1=x, x2=x, y1=TOP, y2=TOP + PLOT_HEIGHT)
            label = clock(time, self._network.timezone)
            yield tag("text", label, x=x, y=TOP - 9, text_anchor="middle")
        yield from self._stations()

    def _stations(self) -> Iterator[Markup]:
        """The incident's place is shaded and always named. Others are named where there is room."""
        heights = {station: round(TOP + offset) for station, offset in self._y.items()}
        labels: dict[str, int] = {}
        if place := sorted(self._scene.place, key=heights.__getitem__):
            top, bottom = heights[place[0]], heights[place[-1]]
            band = {"y": top - BAND, "height": bottom - top + 2 * BAND}
            yield tag("rect", x=LEFT, width=PLOT_WIDTH, **band, class_="place")
            push = max(0, LABEL_HEIGHT - (bottom - top) + 1) // 2 * (len(place) > 1)
            labels = {place[0]: top - push, place[-1]: bottom + push}
        for station, y in heights.items():
            yield tag("line", x1=LEFT, x2=LEFT + PLOT_WIDTH, y1=y, y2=y)
            if all(abs(y - other) >= LABEL_HEIGHT for other in labels.values()):
                labels.setdefault(station, y)
        for station, y in labels.items():
            label, style = self._network.station[station].label[:19], "place" * (station in place)
            yield tag("text", label, x=LEFT - 6, y=y + 3, text_anchor="end", class_=style or None)

    def _train(self, key: RunKey, trip: Trip, labels: list[Point]) -> Markup | None:
        stretches = list(self._stretches(trip.passings, timetabled=False))
        if not stretches:
            return None
        parts = [tag("title", f"train {key.train}"), tag("path", d=_path(stretches))]
        coloured = self._scene.trains[:COLOURS]
        if key not in coloured:
            return tag("g", *parts, class_="other")
        planned = _path(list(self._stretches(trip.passings, timetabled=True)))
        parts.append(tag("path", d=planned, class_="timetabled"))
        if free := [point for point in stretches[0] if _has_room(point, labels)]:
            x, y = free[len(free) // 3]
            labels.append((x, y))
            parts.append(
                tag("text", key.train, x=round(x + 4), y=round(max(y - 3, 9)), class_="name")
            )
        return tag("g", *parts, class_=f"c{coloured.index(key)}")

    def _stretches(self, passings: Sequence[Passing], timetabled: bool) -> Iterator[list[Point]]:
        """The parts of a trip that lie in the picture."""
        for is_shown, some in groupby(passings, lambda passing: passing.station in self._y):
            points = [
                (self._x(time), self._y[p.station])
                for p in (some if is_shown else ())
                for time in (p[1:3] if timetabled else p[3:5])
            ]
            if points and points[0][0] <= PLOT_WIDTH and points[-1][0] >= 0:
                yield points

    def _x(self, time: int) -> float:
        return PLOT_WIDTH * (time - self._scene.start) / (self._scene.end - self._scene.start)


def _has_room(point: Point, labels: Sequence[Point]) -> bool:
    x, y = point
    apart = (abs(x - a) > LABEL_WIDTH or abs(y - b) > LABEL_HEIGHT for a, b in labels)
    return 0 <= x <= PLOT_WIDTH - LABEL_WIDTH and all(apart)


def _path(stretches: Sequence[Sequence[Point]]) -> str:
    return "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in points) for points in stretches)
