"""Which tracks take a train to the end of its run, where stations list their routes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakValueDictionary

from infrastructure.area import Network

# A train would rather take another track at several stations than run on the wrong line.
OTHER_STATION_TRACK, OTHER_LINE_TRACK = 1, 10
NO_ROUTE = 1_000_000


class Choice(NamedTuple):
    """The tracks that a train may take in one section, and the one that it would like."""

    section: str
    tracks: tuple[str, ...]
    liked: str


class Ways:
    """Sections are given by their index in `choices`."""

    def __init__(self, network: Network, choices: Sequence[Choice]) -> None:
        self._network, self._choices = network, choices
        self._after: dict[tuple[int, str | None, str | None], str] = {}
        self._costs = [self._own_costs(choice) for choice in choices]
        """Per section and track, how far the best way on from there departs from what it likes."""
        for index, after in reversed([*pairwise(range(len(choices)))]):
            for track in self._costs[index]:
                self._costs[index][track] += min(self._costs_from(after, track).values())
        self.likely = [min(self._costs[0], key=self._costs[0].__getitem__)]
        for index in range(1, len(choices)):
            self.likely.append(self.track_after(index, self.likely[-1]))

    @classmethod
    def of(cls, network: Network, choices: tuple[Choice, ...]) -> "Ways":
        """Trains with the same choices share them, for as long as one has a use for them."""
        key = id(network), choices
        return _shared.get(key) or _shared.setdefault(key, cls(network, choices))

    def track_after(self, index: int, came: str | None, wanted: str | None = None) -> str:
        """The `wanted` track, unless routes lead further over another; then the best one."""
        key = index, came, wanted
        return self._after.get(key) or self._after.setdefault(key, self._best(*key))

    def _best(self, index: int, came: str | None, wanted: str | None) -> str:
        costs = self._costs_from(index, came)
        best = min(costs, key=costs.__getitem__)
        is_as_good = wanted in costs and costs[wanted] // NO_ROUTE == costs[best] // NO_ROUTE
        return wanted if wanted and is_as_good else best

    def _costs_from(self, index: int, came: str | None) -> dict[str, int]:
        if came is None:
            return self._costs[index]
        before, here = self._choices[index - 1].section, self._choices[index].section
        return {
            track: cost + NO_ROUTE * (self._network.routes_for(before, came, here, track) == ())
            for track, cost in self._costs[index].items()
        }

    def _own_costs(self, choice: Choice) -> dict[str, int]:
        other = OTHER_LINE_TRACK if choice.section in self._network.line else OTHER_STATION_TRACK
        return {track: other * (track != choice.liked) for track in choice.tracks}


_shared: WeakValueDictionary[tuple[int, tuple[Choice, ...]], Ways] = WeakValueDictionary()
