"""What the tracks of a link say about its line: names, blocks, speed and usual directions."""

from collections.abc import Sequence

from infrastructure.area.limits import MAX_BLOCKS
from infrastructure.layout.graph import Run, TrackGraph, as_name, back
from infrastructure.layout.links import Link

_SHORTEST_BLOCK = 500
"""In metres. Signals that stand closer, as in a throat, do not let another train follow."""


def track_names(link: Link) -> tuple[str, ...]:
    """The source's own, if it has a different one for each track."""
    graph = link.graph
    if link.ends_are_portals:
        names = [as_name(graph.ends[path[-1]].id) or "" for path in link.paths]
    else:
        names = [graph.pieces[link.on_open_line(path).piece].name or "" for path in link.paths]
    if all(names) and len({name.casefold() for name in names}) == len(names):
        return tuple(names)
    return tuple(str(number) for number in range(1, len(names) + 1))


def blocks(link: Link) -> int | None:
    """From the exit signal to the entry signal, on the track that has the fewest signals."""
    graph = link.graph
    counts = [max(_signals(graph, p), _signals(graph, _reversed(p))) for p in link.paths]
    signalled = [count for count in counts if count]
    return min(max(min(signalled) - 1, 1), MAX_BLOCKS) if signalled else None


def speed(link: Link) -> int | None:
    """In km/h: the even speed that takes as long as the limits do, on the fastest track."""
    speeds = []
    for path in link.paths:
        known = [(p.length, p.speed) for p in map(link.graph.piece, path) if p.speed and p.length]
        metres = sum(length for length, _ in known)
        if metres > link.metres / 2:
            speeds.append(metres / sum(length / limit for length, limit in known))
    return min(max(round(max(speeds)), 1), 1000) if speeds else None


def usual_directions(link: Link) -> list[int]:
    """By track: 1 if trains normally run it towards the goal, -1 if from it, else 0."""
    graph = link.graph
    signs = []
    for path in link.paths:
        lean = sum(graph.piece(r).usual * graph.metres(r) * (-1 if r & 1 else 1) for r in path)
        if not lean:
            ahead, behind = _signals(graph, path), _signals(graph, _reversed(path))
            lean = ahead - behind if abs(ahead - behind) > 1 else 0
        signs.append((lean > 0) - (lean < 0))
    if len(signs) == 2 and signs.count(0) == 1:
        signs[signs.index(0)] = -sum(signs)
    return signs if {1, -1} <= set(signs) else [0] * len(signs)


def _reversed(path: Sequence[Run]) -> list[Run]:
    return [back(run) for run in reversed(path)]


def _signals(graph: TrackGraph, path: Sequence[Run]) -> int:
    count, start, last = 0, 0.0, float(-_SHORTEST_BLOCK)
    for run in path:
        for at in graph.signals_along(run):
            if start + at - last >= _SHORTEST_BLOCK:
                count, last = count + 1, start + at
        start += graph.metres(run)
    return count
