"""Numbers the resources of a network."""

from infrastructure.area import Line, Network


class Resources:
    """Each method gives the number for a section's first track. Its other tracks follow it."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._first: dict[str, int] = {}
        self.count = 0
        for section in network.section.values():
            self._first[section.id] = self.count
            per_track = 5 + section.blocks if isinstance(section, Line) else 2
            self.count += per_track * len(section.tracks)

    def door(self, section: str) -> int:
        """Held for the instant of entering. Closing it keeps trains out, but lets them leave."""
        return self._number(section, 0)

    def block(self, section: str, block: int | None) -> int:
        """A block of a line, or with None a station track."""
        return self._number(section, 1 if block is None else 4 + block)

    def entry_gate(self, line: str, forward: bool) -> int:
        """Held for the instant of entering in one direction, and free again a headway later."""
        return self._number(line, 1 + forward)

    def exit_gate(self, line: str, forward: bool) -> int:
        return self._number(line, 3 + forward)

    def _number(self, section: str, row: int) -> int:
        return self._first[section] + row * len(self.network.section[section].tracks)
