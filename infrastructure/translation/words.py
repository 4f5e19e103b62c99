"""How trains, places and durations are said."""

from collections.abc import Sequence

from infrastructure.area import Network, Station
from infrastructure.traffic import ClosedSwitch, ClosedTrack, Run, SlowZone


def train_name(run: Run) -> str:
    """For sentences. Fields such as `trains` keep the id, as that is what events name."""
    return run.train.label


def place_name(network: Network, section: str, track: str | None = None) -> str:
    name = network.label(section)
    return name if track is None else f"{name} track {track}"


def closed_name(network: Network, closed: ClosedTrack | ClosedSwitch) -> str:
    if isinstance(closed, ClosedTrack):
        return place_name(network, closed.section, closed.track)
    station = network.station[closed.section]
    return f"{switch_name(station, closed.switch)} at {station.label}"


def slow_text(network: Network, zone: SlowZone) -> str:
    place = place_name(network, zone.section, zone.track)
    if zone.limit is None:
        return f"{place} takes {duration(zone.seconds)} longer"
    kmh, start, end = zone.limit
    first, last = network.posts(network.line[zone.section])
    metres = 1000 * network.line_km[zone.section]
    low, high = sorted(round(first + (last - first) * at / metres, 3) for at in (start, end))
    extent = f" from km {low:.10g} to {high:.10g}" if end - start < metres - 1 else ""
    return f"{place} is limited to {kmh:g} km/h{extent}"


def switch_name(station: Station, name: str) -> str:
    """Such as "switch 12", "the diamond" or, for a name that is a word, "the ladder"."""
    if station.whole(name) != name:
        return f"the way over track {name}"
    if len(name) > 2 and name.replace(" ", "").isalpha() and name.islower():
        return f"the {name}"
    if not _is_diamond(station, name):
        return f"switch {name}"
    others = any(_is_diamond(station, each) for each in station.switches if each != name)
    return f"diamond {name}" if others else "the diamond"


def _is_diamond(station: Station, name: str) -> bool:
    """The routes over a diamond fall into two groups that have no track in common."""
    ends = [{r.track, (r.line, r.line_track)} for r in station.routes if name in r.uses]
    joined = ends[0]
    while more := [each for each in ends if each & joined and each - joined]:
        joined = joined.union(*more)
    return not all(each <= joined for each in ends)


def duration(seconds: int) -> str:
    minutes, rest = divmod(seconds, 60)
    if not minutes:
        return f"{rest} s"
    return f"{minutes} min {rest} s" if rest else f"{minutes} min"


def about(seconds: int) -> str:
    """In whole minutes, as a controller says it."""
    return f"{(seconds + 30) // 60} min" if seconds >= 60 else f"{seconds} s"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))
