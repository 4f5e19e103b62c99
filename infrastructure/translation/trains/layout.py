"""Every way along a path of sections, as operations. Trains on the same path share one layout."""

from typing import NamedTuple

import numpy as np

from infrastructure.area import Line
from infrastructure.translation.trains.resources import Resources
from models.engine.problem import Ints, Use


class Visit(NamedTuple):
    section: str
    forward: bool
    """On a line, towards its `end`."""


class Layout:
    """Per step and track: the stay itself, and an instant before or after it to pass a gate.

    The operations are in order of step. The last one is the exit, and counts as one more step.
    """

    def __init__(
        self, visits: tuple[Visit, ...], doors: frozenset[str], resources: Resources
    ) -> None:
        builder = _Builder(resources)
        for visit in visits:
            builder.visit(visit, visit.section in doors)
        builder.add_exit()
        step, track, opens, passes_out = np.array(builder.operations, dtype=np.int64).T
        self.step: Ints = step.copy()
        self.track: Ints = track.copy()
        self.opens = opens.astype(np.bool_)
        """Whether the operation starts as the train enters its step."""
        self.moment: Ints = step + passes_out
        """The step whose entry is the operation's usual start."""
        self.stay: Ints = np.array(builder.stays, dtype=np.int64)
        """Per step, the stay on its first track. Those on the other tracks follow it."""
        self.first: Ints = np.searchsorted(self.step, np.arange(len(self.stay) + 2))
        """Per step, its first operation."""
        self.is_stay = np.zeros(len(step), dtype=np.bool_)
        self.is_stay[:-1] = self.stay[step[:-1]] + track[:-1] == np.arange(len(step) - 1)
        edges = np.array(sorted(builder.edges), dtype=np.int64)
        self.source: Ints = edges[:, 0].copy()
        self.target: Ints = edges[:, 1].copy()
        uses = np.array(builder.uses, dtype=np.int64)
        self.user: Ints = uses[:, 0].copy()
        self.uses: Ints = uses[:, 1:].copy()
        self.resources = frozenset(uses[:, 1].tolist())


class _Builder:
    def __init__(self, resources: Resources) -> None:
        self.resources = resources
        self.operations: list[tuple[int, int, bool, bool]] = []
        self.stays: list[int] = []
        self.edges: list[tuple[int, int]] = []
        self.uses: list[tuple[int, int, int]] = []
        self._latest = range(0)
        self._may_switch = True

    def visit(self, visit: Visit, door: bool) -> None:
        section = self.resources.network.section[visit.section]
        way_in = [Use(self.resources.door(section.id))] if door else []
        way_out: list[Use] = []
        blocks: list[int | None] = [None]
        if isinstance(section, Line):
            blocks = list(section.blocks_towards(section.end if visit.forward else section.start))
            if section.headway:
                way_in.append(Use(self.resources.entry_gate(*visit), section.headway))
                way_out.append(Use(self.resources.exit_gate(*visit), section.headway))
        width = len(section.tracks)
        self._may_switch = True
        for block in blocks:
            step = len(self.stays)
            held = Use(self.resources.block(section.id, block), section.clear_time)
            if way_in:
                self._add(step, width, [held, *way_in], opens=True)
            self.stays.append(len(self.operations))
            self._add(step, width, [held], opens=not way_in)
            way_in = []
        if way_out:
            self._add(step, width, [held, *way_out], passes_out=True)

    def add_exit(self) -> None:
        self._may_switch = True
        self._add(len(self.stays), 1, [], opens=True)

    def _add(
        self, step: int, width: int, uses: list[Use], opens: bool = False, passes_out: bool = False
    ) -> None:
        """One operation per track, after the latest ones."""
        added = range(len(self.operations), len(self.operations) + width)
        for track, operation in enumerate(added):
            self.operations.append((step, track, opens, passes_out))
            self.uses += [(operation, resource + track, release) for resource, release in uses]
        if self._may_switch:
            self.edges += [(before, after) for before in self._latest for after in added]
        else:
            self.edges += zip(self._latest, added, strict=True)
        self._latest, self._may_switch = added, False
