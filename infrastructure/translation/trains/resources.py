"""Numbers what trains compete for: tracks and blocks, and whatever else the rules ask for."""

from bisect import bisect_right
from collections.abc import Hashable, Iterable

from infrastructure.area import Network, Station


class Resources:
    """A name stands for a row of numbers, mostly one for each track of a section."""

    def __init__(self, network: Network, rows: Iterable[tuple[Hashable, int]]) -> None:
        self.network = network
        self.count = 0
        self.holds_more = any(each.parts or each.track_length for each in network.stations)
        """Whether a train anywhere can hold more than the track that it is on."""
        self._first: dict[Hashable, int] = {}
        for section in network.section.values():
            self._add(section.id, getattr(section, "blocks", 1) * len(section.tracks))
        self._sections = [*network.section], [*self._first.values()]
        for name, size in rows:
            self._add(name, size)

    def __getitem__(self, name: Hashable) -> int:
        """The first of its row."""
        return self._first[name]

    def block(self, section: str, block: int | None) -> int:
        """For a section's first track: a block of a line, or with None a station track."""
        return self._first[section] + ((block or 1) - 1) * len(self.network.section[section].tracks)

    def section_of(self, block: int) -> str:
        """For a station track, or a block of a line's track."""
        names, firsts = self._sections
        return names[bisect_right(firsts, block) - 1]

    def track(self, station: Station, name: str) -> int:
        return self._first[station.id] + station.tracks.index(name)

    def _add(self, name: Hashable, size: int) -> None:
        self._first[name] = self.count
        self.count += size
