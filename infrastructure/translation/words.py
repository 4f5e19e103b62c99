"""How places and durations are said."""

from infrastructure.area import Network


def place_name(network: Network, section: str, track: str | None = None) -> str:
    station = network.station.get(section)
    name = station.label if station else section
    return name if track is None else f"{name} track {track}"


def duration(seconds: int) -> str:
    minutes, rest = divmod(seconds, 60)
    if not minutes:
        return f"{rest} s"
    return f"{minutes} min {rest} s" if rest else f"{minutes} min"
