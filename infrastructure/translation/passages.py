"""The entries into sections that two plans share, and those whose order differs between them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.working import Working


class Passage(NamedTuple):
    working: Working
    step: int


class Passages:
    """Its arrays have an item for each entry of each set into a section."""

    def __init__(self, old: Mapping[Working, Path], new: Mapping[Working, Path]) -> None:
        self._workings = list(old)
        before = [path.passages for path in old.values()]
        after = [new[working].passages for working in old]
        self._owners = np.repeat(np.arange(len(old)), [some.shape[1] for some in before])
        self._steps, on_line, self._tracks, self.old_times = np.concatenate(before, axis=1)
        *_, self.new_times = np.concatenate(after, axis=1)
        self.on_line = on_line == 1

    def inversions(self, chosen: NDArray[np.bool_]) -> Iterator[tuple[Passage, Passage]]:
        """Two that were to take one track, in their old order, where the new times break it."""
        items = np.flatnonzero(chosen)
        items = items[np.lexsort((self.old_times[items], self._tracks[items]))]
        tracks, times = self._tracks[items], self.new_times[items]
        for track in np.unique(tracks[1:][(np.diff(tracks) == 0) & (np.diff(times) < 0)]):
            queue = slice(*np.searchsorted(tracks, (track, track + 1)))
            pairs = np.argwhere(times[queue, None] > times[queue])
            for first, second in items[queue][pairs[pairs[:, 0] < pairs[:, 1]]].tolist():
                yield self._passage(first), self._passage(second)

    def _passage(self, item: int) -> Passage:
        return Passage(self._workings[self._owners[item]], int(self._steps[item]))
