"""Keeps simulated trains apart, whatever a plan tells them."""

from collections import Counter

from infrastructure.area import Network
from infrastructure.traffic import Place, Run, RunKey

Way = tuple[str, str, str]
"""A line, one of its tracks, and the station that a train there is bound for."""


class Interlocking:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._holder: dict[Place, RunKey] = {}
        self._free_at: dict[Place, int] = {}
        self._on_way: Counter[Way] = Counter()
        self._next_entry: dict[Way, int] = {}
        self._next_exit: dict[Way, int] = {}

    def earliest(self, run: Run, step: int, here: Place | None, there: Place) -> int | None:
        """When a train may move into a step. None while another is in the way."""
        if there in self._holder:
            return None
        time = self._free_at.get(there, 0)
        if here is None or here.section == there.section:
            return time
        way = _way(run, step, here, there)
        if there.block is None:
            return max(time, self._next_exit.get(way, 0))
        if self._on_way[there.section, there.track, here.section]:
            return None
        return max(time, self._next_entry.get(way, 0))

    def move(self, run: Run, step: int, here: Place | None, there: Place | None, time: int) -> None:
        if here:
            del self._holder[here]
            self._free_at[here] = time + self._network.section[here.section].clear_time
        if there:
            self._holder[there] = run.key
        if here and there and here.section != there.section:
            way = _way(run, step, here, there)
            entering = there.block is not None
            self._on_way[way] += 1 if entering else -1
            gate = self._next_entry if entering else self._next_exit
            gate[way] = time + self._network.line[way[0]].headway

    def hand_over(self, spot: Place, formed: RunKey) -> None:
        self._holder[spot] = formed


def _way(run: Run, step: int, here: Place, there: Place) -> Way:
    line = here if there.block is None else there
    return line.section, line.track, run.calls[run.steps[step].call].station
