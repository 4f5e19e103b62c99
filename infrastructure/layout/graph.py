"""Tracks, switches and signals as a graph in which a train cannot turn back. Lengths are metres."""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from heapq import heapify, heappop, heappush
from itertools import pairwise
from math import inf

from infrastructure.area.limits import MAX_NAME

Point = tuple[float, float]
Run = int
"""A piece of track in one direction: twice its index, and one more if run backwards."""

NOT_NEEDED = "not needed for dispatching"

_SWITCH_METRES = 50
_DETOUR_METRES = 200


def back(run: Run) -> Run:
    return run ^ 1


def as_name(text: str | None) -> str | None:
    """A source's text as a name that an area allows."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text or "")
    return " ".join(printable.split())[:MAX_NAME].strip() or None


class Kind(Enum):
    RUNNING = "running"
    SIDE = "side"
    """A loop or a crossover: trains use it, but not where a running track will do."""
    YARD = "yard"
    """For shunting only."""


@dataclass(frozen=True)
class Signal:
    """A main signal, `at` metres from its piece's start."""

    id: str
    at: float
    forward: bool


@dataclass(frozen=True)
class Platform:
    id: str
    start: float
    end: float


@dataclass
class Piece:
    """Plain track, with no switch except at its ends."""

    sources: tuple[str, ...]
    """The ids of the file's elements that describe it."""
    length: float
    name: str | None = None
    kind: Kind = Kind.RUNNING
    speed: float | None = None
    usual: int = 0
    """1 if trains normally run forwards on it, -1 if backwards."""
    line: str | None = None
    shape: list[tuple[float, Point]] = field(default_factory=list)
    """Points by their distance from the start. They may lie beyond the piece."""
    signals: list[Signal] = field(default_factory=list)
    platforms: list[Platform] = field(default_factory=list)
    station: str | None = None
    """Set on a piece of no length that stands for one of that station's tracks."""

    def part(self, start: float, end: float, last: bool = True) -> "Piece":
        """What lies exactly at `end` belongs to the next part, unless this is the `last`."""
        return replace(
            self,
            length=end - start,
            shape=[(at - start, point) for at, point in self.shape],
            signals=[
                replace(signal, at=signal.at - start)
                for signal in self.signals
                if start <= signal.at < end or (last and signal.at == end)
            ],
            platforms=[
                Platform(p.id, max(p.start, start) - start, min(p.end, end) - start)
                for p in self.platforms
                if (p.start < end and p.end > start) or start <= p.start == p.end <= end
            ],
        )

    def point(self, at: float) -> Point | None:
        if not self.shape or at <= self.shape[0][0]:
            return self.shape[0][1] if self.shape else None
        for (near, (x0, y0)), (far, (x1, y1)) in pairwise(self.shape):
            if near < at <= far:
                share = (at - near) / (far - near)
                return x0 + share * (x1 - x0), y0 + share * (y1 - y0)
        return self.shape[-1][1]


@dataclass(frozen=True)
class End:
    """Where a track stops."""

    id: str
    open: bool | None
    """Whether the railway goes on beyond the layout. None where the source does not say."""
    place: str | None = None
    """The station that it leads to, if the source says."""


@dataclass(frozen=True)
class Element:
    """Something in a source file, to be accounted for."""

    id: str
    kind: str
    place: str
    """Finds it in the file."""
    unread: str | None = None
    """Why it is not in the graph."""


@dataclass
class Reach:
    """The cheapest ways from some starts."""

    cost: dict[Run, float]
    """Up to the start of each run."""
    before: dict[Run, Run]

    def way_to(self, run: Run) -> list[Run]:
        way = [run]
        while way[-1] in self.before:
            way.append(self.before[way[-1]])
        return way[::-1]


@dataclass
class TrackGraph:
    pieces: list[Piece] = field(default_factory=list)
    onward: list[list[Run]] = field(default_factory=list)
    """By run: those that a train can go on to without reversing."""
    switches: list[tuple[str, ...]] = field(default_factory=list)
    """By run: the switches and crossings at its far end."""
    ends: dict[Run, End] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    """What railway staff call a switch, where that is not its id."""
    to_scale: bool = False
    """Whether the shapes are in metres. Otherwise they show only which track lies where."""

    def add(self, piece: Piece) -> Run:
        self.pieces.append(piece)
        self.onward += [[], []]
        self.switches += [(), ()]
        return 2 * len(self.pieces) - 2

    def add_parts(self, whole: Piece, cuts: Sequence[float]) -> list[Run]:
        """A track cut at rising distances, as parts that are not yet joined."""
        spans = list(pairwise([0, *cuts, whole.length]))
        return [self.add(whole.part(*span, last=i == len(cuts))) for i, span in enumerate(spans)]

    def join(self, one: Run, other: Run) -> None:
        """Let trains pass between the far ends of two runs."""
        for arriving, leaving in ((one, back(other)), (other, back(one))):
            if leaving not in self.onward[arriving]:
                self.onward[arriving].append(leaving)

    def mark(self, switch: str, runs: Iterable[Run]) -> None:
        """Put a switch or a crossing at the far ends of those runs."""
        for run in runs:
            if switch not in self.switches[run]:
                self.switches[run] += (switch,)

    def cut(self, index: int, at: float) -> Run:
        """Put a piece of no length into another, whose index stays with the part before it."""
        whole, head = self.pieces[index], 2 * index
        middle = self.add(replace(whole.part(at, at), signals=[], platforms=[]))
        tail = self.add(whole.part(at, whole.length))
        self.pieces[index] = whole.part(0, at, last=False)
        beyond, self.onward[head] = self.onward[head], []
        for run in beyond:
            if run != back(head):
                self.onward[back(run)].remove(back(head))
                self.join(tail, back(run))
        self.switches[tail], self.switches[head] = self.switches[head], ()
        if head in self.ends:
            self.ends[tail] = self.ends.pop(head)
        self.join(head, back(middle))
        self.join(middle, back(tail))
        return middle

    def piece(self, run: Run) -> Piece:
        return self.pieces[run >> 1]

    def metres(self, run: Run) -> float:
        return self.pieces[run >> 1].length

    def effort(self, run: Run) -> float:
        """A length by which the straight way is the shortest."""
        piece = self.piece(run)
        aside = piece.kind is not Kind.RUNNING and piece.length > 0
        return piece.length + _SWITCH_METRES * len(self.switches[run]) + _DETOUR_METRES * aside

    def far_point(self, run: Run) -> Point | None:
        piece = self.piece(run)
        return piece.point(0 if run & 1 else piece.length)

    def signals_along(self, run: Run) -> list[float]:
        """How far into a run the signals that face it stand."""
        piece = self.piece(run)
        facing = (signal.at for signal in piece.signals if signal.forward != bool(run & 1))
        return sorted(piece.length - at if run & 1 else at for at in facing)

    def plain_track(self, run: Run) -> Iterator[Run]:
        """A run and those that follow it, up to a switch, a crossing or an end."""
        first = run
        yield run
        while len(self.onward[run]) == 1 and not self.switches[run]:
            run = self.onward[run][0]
            if run == first or len(self.onward[back(run)]) > 1:
                return
            yield run

    def stretch(self, index: int) -> list[Run]:
        """All the plain track that a piece is part of, in the piece's direction."""
        behind = [back(run) for run in self.plain_track(2 * index + 1)]
        return list(dict.fromkeys([*behind[::-1], *self.plain_track(2 * index)]))

    def reach(
        self,
        starts: Iterable[Run],
        cost: Callable[[Run], float] | None = None,
        within: Container[Run] | None = None,
        stops: Container[Run] = (),
        limit: float = inf,
        yards: bool = False,
    ) -> Reach:
        """Where a train gets without reversing, up to the next station and any of the `stops`."""
        cost = cost or self.metres
        found = Reach(dict.fromkeys(starts, 0.0), {})
        queue = [(0.0, run) for run in found.cost]
        heapify(queue)
        while queue:
            so_far, run = heappop(queue)
            arrived = run in stops or (run in found.before and self.piece(run).station)
            if arrived or so_far > found.cost[run] or (total := so_far + cost(run)) > limit:
                continue
            for onward in self.onward[run]:
                closed = self.piece(onward).kind is Kind.YARD and not yards
                allowed = not closed and (within is None or onward in within)
                if allowed and total < found.cost.get(onward, inf):
                    found.cost[onward], found.before[onward] = total, run
                    heappush(queue, (total, onward))
        return found

    def unroll(self, index: int, limit: float) -> dict[int, tuple[float, bool]]:
        """The pieces around one, laid along a straight line on which it starts at 0.

        For each: where it starts, and whether it points the same way.
        """
        laid = {index: (0.0, True)}
        length = self.pieces[index].length
        queue = [(0.0, 2 * index, length, 1), (0.0, 2 * index + 1, 0.0, -1)]
        while queue:
            far, run, x, heading = heappop(queue)
            for onward in self.onward[run] if far <= limit else ():
                if onward >> 1 not in laid:
                    beyond = x + heading * self.metres(onward)
                    laid[onward >> 1] = (beyond, heading < 0) if onward & 1 else (x, heading > 0)
                    heappush(queue, (far + self.metres(onward), onward, beyond, heading))
                    heappush(queue, (far, back(onward), x, -heading))
        return laid
