"""The line as five rows of text: trains one way, track, trains the other way, and two of names."""

from collections.abc import Iterator

from rich.text import Text

from dispatcher.demo.story import Story
from dispatcher.service.solving.revisions import PUNCTUAL_SECONDS
from infrastructure.area import Network
from infrastructure.plan import TrainPlan

_VERY_LATE_SECONDS = 600
Row = list[tuple[str, str]]


def lateness_style(delay: int) -> str:
    if delay <= PUNCTUAL_SECONDS:
        return "green"
    return "yellow" if delay <= _VERY_LATE_SECONDS else "bold red"


def under_way(story: Story) -> Iterator[tuple[TrainPlan, int]]:
    """Each train on the track, with the index of its present movement."""
    for train in story.plan.trains if story.plan else ():
        for index, movement in enumerate(train.movements):
            if movement.enter <= story.now and (movement.leave or story.now + 1) > story.now:
                yield train, index
                break


def draw_line(story: Story, width: int) -> Text:
    network = story.area.network
    columns = _columns(network, width)
    rows: list[Row] = [[(" ", "")] * width for _ in range(5)]
    _draw_track(story, columns, rows[1])
    _draw_names(network, columns, rows[3:])
    for train, index in sorted(under_way(story), key=lambda pair: pair[0].delay):
        if place := _locate(train, index, columns, story.now):
            column, is_rightwards = place
            arrows = "◁▷" if train.delay <= PUNCTUAL_SECONDS else "◀▶"
            row = rows[0 if is_rightwards else 2]
            row[column] = arrows[is_rightwards], lateness_style(train.delay)
    return Text("\n", no_wrap=True).join(Text.assemble(*row) for row in rows)


def _columns(network: Network, width: int) -> dict[str, int]:
    """Stations are evenly spaced, since by distance a city's would fall on one another."""
    stations = [station for station in network.stations if station.km is not None]
    stations = sorted(stations, key=lambda station: station.km or 0) or list(network.stations)
    last = max(1, len(stations) - 1)
    return {station.id: round(n * (width - 1) / last) for n, station in enumerate(stations)}


def _draw_track(story: Story, columns: dict[str, int], row: Row) -> None:
    troubled = {each.section for each in story.plan.restrictions} if story.plan else set()
    for line in story.area.network.lines:
        if line.start in columns and line.end in columns:
            left, right = sorted((columns[line.start], columns[line.end]))
            track = "═" if len(line.tracks) > 1 else "─", "dim"
            row[left:right] = [("╳", "red") if line.id in troubled else track] * (right - left)
    for station, column in columns.items():
        row[column] = "●", "red" if station in troubled else ""


def _draw_names(network: Network, columns: dict[str, int], rows: list[Row]) -> None:
    """The largest stations first, wherever there is room."""
    width = len(rows[0])
    for station in sorted(columns, key=lambda each: -len(network.station[each].tracks)):
        name = network.station[station].label[:width]
        start = max(0, min(columns[station] - len(name) // 2, width - len(name)))
        for row in rows:
            if all(char == " " for char, _ in row[max(0, start - 2) : start + len(name) + 2]):
                row[start : start + len(name)] = [(char, "cyan") for char in name]
                break


def _locate(
    train: TrainPlan, index: int, columns: dict[str, int], now: int
) -> tuple[int, bool] | None:
    """The train's column, and whether it runs to the right."""
    behind = [move for move in train.movements[: index + 1] if move.section in columns]
    ahead = [move for move in train.movements[index + 1 :] if move.section in columns]
    if not behind:
        return None
    here = columns[behind[-1].section]
    if not ahead:
        return here, here >= columns[behind[0].section]
    there, left = columns[ahead[0].section], behind[-1].leave or now
    share = max(0, now - left) / max(1, ahead[0].enter - left)
    return round(here + (there - here) * min(1, share)), there >= here
