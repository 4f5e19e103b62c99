"""Puts the stations' tracks into the graph, and names and measures them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise, product
from string import ascii_uppercase

from infrastructure.area.limits import MAX_NAME, MAX_TRACKS
from infrastructure.area.network import Route
from infrastructure.layout.graph import Run, TrackGraph, back
from infrastructure.layout.sites import STATION_METRES, Site, Spot, open_yard_tracks
from models.errors import InputError


@dataclass(frozen=True)
class Berth:
    """A station track, as a piece of no length at which every search for a way stops."""

    track: str
    run: Run
    """In the station's direction."""
    platform: bool
    named: bool
    length: int | None


def place_berths(graph: TrackGraph, sites: Sequence[Site]) -> dict[str, list[Berth]]:
    spots = [(site.id, spot) for site in sites for spot in site.spots]
    names = {(id, spot): spot.name or _name_around(graph, spot) for id, spot in spots}
    for _, spot in spots:
        open_yard_tracks(graph, spot)
    runs = {}
    # From the far end of each piece, so that the spots still to come stay where they are.
    for id, spot in sorted(spots, key=lambda pair: -pair[1].at):
        runs[id, spot] = graph.cut(spot.piece, spot.at) + (not spot.forward)
        graph.piece(runs[id, spot]).station = id
    berths = {}
    for site in sites:
        if len(site.spots) > MAX_TRACKS:
            raise InputError(f"station {site.id} has more than the limit of {MAX_TRACKS} tracks")
        own = [(site.id, spot) for spot in site.spots]
        berths[site.id] = [
            Berth(track, runs[key], key[1].platform, bool(names[key]), _length(graph, runs[key]))
            for key, track in zip(own, _distinct([names[key] for key in own]), strict=True)
        ]
    return berths


def both_ways(berths: Sequence[Berth]) -> dict[Run, str]:
    return {run: berth.track for berth in berths for run in (berth.run, back(berth.run))}


def neighbours_together(berths: Sequence[Berth], routes: Sequence[Route]) -> list[Berth]:
    """An order across the station, where no shapes show it: neighbours soon meet at a switch."""
    steps: dict[str, dict[str, int]] = defaultdict(dict)
    for route in routes:
        for step, switch in enumerate(route.uses, 1):
            steps[route.track][switch] = min(step, steps[route.track].get(switch, step))
    likeness = {
        (one, other): sum(
            1 / (step + steps[other.track][switch])
            for switch, step in steps[one.track].items()
            if switch in steps[other.track]
        )
        for one, other in product(berths, repeat=2)
    }
    order: list[Berth] = []
    for berth in berths:
        options = ([*order[:at], berth, *order[at:]] for at in range(len(order), -1, -1))
        order = max(
            options, key=lambda each: round(sum(map(likeness.__getitem__, pairwise(each))), 6)
        )
    return order


def _name_around(graph: TrackGraph, spot: Spot) -> str | None:
    runs = [spot.run, *graph.stretch(spot.piece)]
    return next(filter(None, (graph.piece(run).name for run in runs)), None)


def _distinct(names: Sequence[str | None]) -> Iterator[str]:
    """Letters stand in for missing names, as a number could be taken for a timetable's track."""
    taken = {name.casefold() for name in names if name}
    words = ("".join(word) for size in count(1) for word in product(ascii_uppercase, repeat=size))
    letters = (word for word in words if word.casefold() not in taken)
    seen: Counter[str] = Counter()
    for name in names:
        if name and not seen[name.casefold()]:
            yield name
        else:
            yield f"{name[: MAX_NAME - 4]} {next(letters)}" if name else next(letters)
        seen[(name or "").casefold()] += 1


def _length(graph: TrackGraph, run: Run) -> int | None:
    """None on open line, where a train of any length can stand."""
    ahead, behind = _room(graph, run), _room(graph, back(run))
    return None if ahead is None or behind is None else round(ahead + behind) or None


def _room(graph: TrackGraph, run: Run) -> float | None:
    """Up to where another track joins or this one ends, or to the last signal before that."""
    metres, signal = 0.0, None
    for _ in graph.pieces:
        signal = max([metres + at for at in graph.signals_along(run)], default=signal)
        metres += graph.metres(run)
        if metres > STATION_METRES / 2:
            return signal if signal is not None and signal <= STATION_METRES / 4 else None
        if not graph.onward[run]:
            end = graph.ends.get(run)
            return signal if end and end.open else metres
        onward = min(graph.onward[run], key=lambda run: graph.effort(run) - graph.metres(run))
        if len(graph.onward[back(onward)]) > 1:
            return metres if signal is None else signal
        run = onward
    return None
