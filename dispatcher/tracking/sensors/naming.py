"""Who is each mover? All movers that share a possible name are named together."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from dispatcher.tracking.sensors.fits import Fit
from dispatcher.tracking.sensors.movers import Mover
from infrastructure.traffic import RunKey

Name = RunKey | Mover
"""A train, or for a mover that carries on another, that other."""

_IMPOSSIBLE = 1e6


@dataclass(slots=True)
class Options:
    """What one mover may be."""

    fits: dict[Name, Fit] = field(default_factory=dict)
    nameless: float = 0
    """The doubt that it is no train of the timetable."""
    chosen: Fit | None = None


class Naming:
    """A name goes to one mover at most. A train with no mover has not run, or not yet."""

    def __init__(self) -> None:
        self.options: dict[Mover, Options] = {}
        self.wanted_by: dict[Name, dict[Mover, None]] = {}
        self._unsettled: dict[Mover, None] = {}

    def offer(self, mover: Mover, fits: Iterable[Fit], nameless: float) -> None:
        options = self.options.setdefault(mover, Options())
        best: dict[Name, Fit] = {}
        for fit in fits:
            name = fit.after or fit.record.run.key
            if name not in best or fit.doubt < best[name].doubt:
                best[name] = fit
        self._give_up(mover, options.fits.keys() - best.keys())
        for name in best:
            self.wanted_by.setdefault(name, {})[mover] = None
        options.fits, options.nameless = best, nameless
        self._unsettled[mover] = None

    def withdraw(self, mover: Mover) -> None:
        if options := self.options.pop(mover, None):
            self._give_up(mover, options.fits)
            self._unsettled.pop(mover, None)

    def decide(self) -> list[tuple[Mover, Fit | None]]:
        """Returns each mover whose fit has changed, with the one that it had."""
        movers = self._rivals_of(self._unsettled)
        self._unsettled = {}
        changed = []
        for mover, fit in zip(movers, self._least_doubt(movers), strict=True):
            options = self.options[mover]
            if fit is not options.chosen:
                changed.append((mover, options.chosen))
                options.chosen = fit
        return changed

    def _give_up(self, mover: Mover, names: Iterable[Name]) -> None:
        chosen = self.options[mover].chosen if mover in self.options else None
        for name in names:
            rivals = self.wanted_by[name]
            del rivals[mover]
            if not rivals:
                del self.wanted_by[name]
            elif chosen is None or name == (chosen.after or chosen.record.run.key):
                self._unsettled |= rivals

    def _rivals_of(self, movers: Iterable[Mover]) -> list[Mover]:
        """These, and all that are linked to them by a name which two of them may have."""
        found, seen = dict.fromkeys(movers), set()
        queue = list(found)
        for mover in queue:
            for name in self.options[mover].fits:
                if name not in seen:
                    seen.add(name)
                    queue += (rival for rival in self.wanted_by[name] if rival not in found)
                    found |= self.wanted_by[name]
        return sorted(found, key=lambda mover: mover.number)

    def _least_doubt(self, movers: list[Mover]) -> list[Fit | None]:
        rows = [self.options[mover] for mover in movers]
        favourites = [min(row.fits, key=lambda n: row.fits[n].doubt, default=None) for row in rows]
        liked = [
            name if name and row.fits[name].doubt < row.nameless else None
            for row, name in zip(rows, favourites, strict=True)
        ]
        if len(set(liked) - {None}) < len(liked) - liked.count(None):
            liked = _assignment(rows)
        return [row.fits[name] if name else None for row, name in zip(rows, liked, strict=True)]


def _assignment(rows: list[Options]) -> list[Name | None]:
    # Importing SciPy takes longer than starting the service, and most areas have no such sensors.
    from scipy.optimize import linear_sum_assignment

    names = list(dict.fromkeys(name for row in rows for name in row.fits))
    column = {name: index for index, name in enumerate(names)}
    doubts = np.full((len(rows), len(names) + len(rows)), _IMPOSSIBLE)
    for index, row in enumerate(rows):
        doubts[index, len(names) + index] = row.nameless
        for name, fit in row.fits.items():
            doubts[index, column[name]] = fit.doubt
    _, chosen = linear_sum_assignment(doubts)
    return [names[index] if index < len(names) else None for index in chosen.tolist()]
