"""Every way through a row of sections, as operations. Trains on the same row share them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from infrastructure.area import Line, Station
from infrastructure.translation.trains.resources import Resources
from models.engine.problem import Ints, Use

ANY_TRACK = -1

Closable = frozenset[str | tuple[str, str]]
"""What needs a door that a closure can shut: sections, and switches by their station and name."""


class Crossing(NamedTuple):
    """A train's way through one section."""

    section: str
    forward: bool
    """On a line, towards its `end`."""
    too_short: tuple[int, ...] = ()
    """The station's tracks that the train is longer than."""


class Move(NamedTuple):
    """A way from a track of one section onto a track of the next, and what it holds meanwhile."""

    came: int
    track: int
    uses: Sequence[Use] = ()
    """A train that is too long for the track keeps these until it leaves."""
    doors: Sequence[Use] = ()
    """Only ever held for the instant."""
    switches: tuple[str, ...] = ()
    """The names by which the plan tells it from other moves between the same tracks."""


Parallel = dict[tuple[int, int], dict[int | None, tuple[str, ...]]]
"""For two tracks that several moves join: the switches of each, by its operation.

Under None are those of the first, for moves that hold nothing and so have no operation.
"""


class Needs:
    """What a rule has a train hold. Each `Use` is for the section's first track."""

    @staticmethod
    def on_track(resources: Resources, section: Station | Line, block: int | None) -> list[Use]:
        """Until it enters the next station or block."""
        return []

    @staticmethod
    def on_closable_track(
        resources: Resources, section: Station | Line, block: int | None
    ) -> list[Use]:
        """Likewise, but only in a section that is `Closable`."""
        return []

    @staticmethod
    def with_track(resources: Resources, station: Station, track: int) -> list[Use]:
        """Likewise on one track of a station. These are for that very track."""
        return []

    @staticmethod
    def on_entering(resources: Resources, crossing: Crossing, is_closable: bool) -> list[Use]:
        """For the instant at which it enters a section."""
        return []

    @staticmethod
    def on_leaving(resources: Resources, crossing: Crossing) -> list[Use]:
        return []

    @staticmethod
    def moves(
        resources: Resources, before: str, after: str, closable: Closable
    ) -> list[Move] | None:
        """The only ways from one section into the next. None if any track reaches any track."""
        return None


class Operations:
    """Per step and track: the stay itself, and an instant before or after it where a rule has one.

    They are in order of step. The last one is the exit, and counts as one more step.

    What a train holds on a track that is too short depends on how it came. So each move onto such
    a track has a stay of its own, and the plain stay serves only a train that is already there.
    """

    def __init__(
        self,
        crossings: tuple[Crossing, ...],
        closable: Closable,
        resources: Resources,
        rules: Sequence[type[Needs]],
    ) -> None:
        builder = _Builder(resources, rules)
        for crossing in crossings:
            builder.cross(crossing, closable)
        builder.add_exit()
        step, track, came, opens, passes_out = np.array(builder.operations, dtype=np.int64).T
        self.step: Ints = step.copy()
        self.track: Ints = track.copy()
        self.came: Ints = came.copy()
        """The track of the step before, where the operation is a move from just that one."""
        self.has_moves = builder.has_moves
        """Whether it matters anywhere from which track a train comes."""
        self.parallel_moves = builder.parallel_moves
        """By the step that they lead into."""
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
        self.overhanging: Ints = np.array(builder.overhanging, dtype=np.int64)
        """The stays that belong to one move."""
        self.is_stay[self.overhanging] = True
        edges = np.array(sorted(builder.edges), dtype=np.int64)
        self.source: Ints = edges[:, 0].copy()
        self.target: Ints = edges[:, 1].copy()
        uses = np.array(builder.uses, dtype=np.int64)
        self.user: Ints = uses[:, 0].copy()
        self.uses: Ints = uses[:, 1:].copy()
        self.resources = frozenset(uses[:, 1].tolist())
        self._furthest: dict[bytes, Ints] = {}

    def entering(self, step: int, track: int) -> list[int]:
        """The operations by which a train takes a track."""
        some = range(self.first[step], self.first[step + 1])
        return [each for each in some if self.opens[each] and self.track[each] == track]

    def furthest(self, allowed: NDArray[np.bool_]) -> Ints:
        """Per operation, the last step that a train can get to from it, over allowed ones."""
        key = allowed.tobytes()
        if key not in self._furthest:
            steps, edges = self.step.tolist(), np.flatnonzero(allowed[self.target])[::-1]
            for source, target in zip(
                self.source[edges].tolist(), self.target[edges].tolist(), strict=True
            ):
                steps[source] = max(steps[source], steps[target])
            self._furthest = dict([*self._furthest.items()][-15:]) | {key: np.array(steps)}
        return self._furthest[key]


class _Builder:
    def __init__(self, resources: Resources, rules: Sequence[type[Needs]]) -> None:
        self.resources, self.rules = resources, rules
        self.operations: list[tuple[int, int, int, bool, bool]] = []
        self.stays: list[int] = []
        self.edges: list[tuple[int, int]] = []
        self.uses: list[tuple[int, int, int]] = []
        self.has_moves = False
        self.parallel_moves: dict[int, Parallel] = {}
        self.overhanging: list[int] = []
        self._latest: Sequence[int] = ()
        self._joined: set[tuple[int, int]] | None = None
        """The only pairs of tracks between the latest operations and the next."""
        self._held_before: list[Use] = []
        self._with_track: Mapping[int, list[Use]] = {}
        self._before: str | None = None
        self._may_switch = True

    def cross(self, crossing: Crossing, closable: Closable) -> None:
        resources, rules, is_closable = self.resources, self.rules, crossing.section in closable
        section = resources.network.section[crossing.section]
        way_in = [use for r in rules for use in r.on_entering(resources, crossing, is_closable)]
        way_out = [use for rule in rules for use in rule.on_leaving(resources, crossing)]
        listed = (
            r.moves(resources, self._before, section.id, closable) for r in rules if self._before
        )
        moves = next((some for some in listed if some is not None), None)
        blocks: Iterable[int | None] = [None]
        if isinstance(section, Line):
            blocks = section.blocks_towards(section.end if crossing.forward else section.start)
        tracks = range(len(section.tracks))
        self._with_track = {
            track: [use for rule in rules for use in rule.with_track(resources, section, track)]
            for track in tracks
            if isinstance(section, Station)
        }
        if crossing.too_short and moves is None and self._before:
            behind = range(len(resources.network.section[self._before].tracks))
            moves = [Move(came, track) for came in behind for track in tracks]
        self._before, self._may_switch = section.id, True
        self.has_moves |= moves is not None
        if parallel := _parallel(moves or ()):
            self.parallel_moves[len(self.stays)] = parallel
        for block in blocks:
            step = len(self.stays)
            held = [use for rule in rules for use in rule.on_track(resources, section, block)]
            for rule in rules if is_closable else ():
                held += rule.on_closable_track(resources, section, block)
            overhanging = []
            if moves is not None and not (
                crossing.too_short or any(m.uses or m.doors for m in moves)
            ):
                # A move that holds nothing needs no operation of its own.
                self._joined, moves = {move[:2] for move in moves}, None
            if moves is not None:
                overhanging = self._add_moves(step, moves, held, way_in, crossing.too_short)
            elif way_in:
                self._add(step, tracks, [*held, *way_in], opens=True)
            self.stays.append(len(self.operations))
            self._add(step, tracks, held, opens=not way_in and moves is None)
            self._latest = [*self._latest, *overhanging]
            way_in, moves, self._held_before = [], None, held
        if way_out:
            self._add(step, tracks, [*held, *way_out], passes_out=True)

    def add_exit(self) -> None:
        self._may_switch, self._with_track = True, {}
        self._add(len(self.stays), range(1), [], opens=True)

    def _add(
        self,
        step: int,
        tracks: range,
        uses: list[Use],
        opens: bool = False,
        passes_out: bool = False,
    ) -> None:
        """One operation per track, after the latest ones."""
        added = range(len(self.operations), len(self.operations) + len(tracks))
        for track in tracks:
            self._append((step, track, ANY_TRACK, opens, passes_out), uses)
        if self._joined is not None:
            self.edges += [
                (before, added[track])
                for before in self._latest
                for track in tracks
                if (self.operations[before][1], track) in self._joined
            ]
        elif self._may_switch:
            self.edges += [(before, after) for before in self._latest for after in added]
        else:
            self.edges += [(before, added[self.operations[before][1]]) for before in self._latest]
        self._latest, self._may_switch, self._joined = added, False, None

    def _add_moves(
        self, step: int, moves: list[Move], held: list[Use], way_in: list[Use], short: Sequence[int]
    ) -> list[int]:
        """Returns the stays that it adds for the moves onto `short` tracks."""
        sources: dict[int, list[int]] = {}
        for before in self._latest:
            sources.setdefault(self.operations[before][1], []).append(before)
        self._latest, self._may_switch = (fitting := list[int]()), False
        overhanging = []
        for came, track, uses, doors, switches in moves:
            if track in short:
                uses = [*uses, *(Use(first + came, time) for first, time in self._held_before)]
            move = self._append((step, track, came, True, False), held + way_in, [*uses, *doors])
            self.edges += [(before, move) for before in sources[came]]
            if ways := self.parallel_moves.get(step, {}).get((came, track)):
                ways[move] = switches
            if track in short:
                overhanging.append(self._append((step, track, came, False, False), held, uses))
                self.edges.append((move, overhanging[-1]))
            else:
                fitting.append(move)
        self.overhanging += overhanging
        return overhanging

    def _append(
        self, row: tuple[int, int, int, bool, bool], uses: list[Use], own: Sequence[Use] = ()
    ) -> int:
        """`uses` are for the first track, and `own` for just this operation."""
        operation, track = len(self.operations), row[1]
        self.operations.append(row)
        self.uses += [(operation, resource + track, release) for resource, release in uses]
        own = [*own, *self._with_track.get(track, ())]
        self.uses += [(operation, resource, release) for resource, release in own]
        return operation


def _parallel(moves: Iterable[Move]) -> Parallel:
    between: dict[tuple[int, int], list[Move]] = {}
    for move in moves:
        between.setdefault((move.came, move.track), []).append(move)
    return {ends: {None: some[0].switches} for ends, some in between.items() if len(some) > 1}
