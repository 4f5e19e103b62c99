"""What a decision saves the trains that it is between, in TFD+3.

It is worked out with the rest of the traffic as planned. A what-if gives the whole figure.
"""

from collections.abc import Mapping

from infrastructure.area import Line
from infrastructure.translation.orders import Reordering
from infrastructure.translation.passages import Passage
from infrastructure.translation.reasons.tracks import Obstacle
from infrastructure.translation.rules.rule import Link
from infrastructure.translation.trains.path import Path, weighted_excess
from infrastructure.translation.trains.timing import COST_OF_A_SECOND
from infrastructure.translation.trains.working import Working

Paths = Mapping[Working, Path]


def of_order(row: Reordering, paths: Paths) -> int:
    """Without it, `behind` would not wait, and `ahead` would wait for it."""
    lines = [line for line in row.lines if line[0] > row.ahead.step]
    (mine, theirs), first_taken = lines[0], min(step for _, step in lines)
    free = _without_wait(Passage(row.behind, first_taken), paths)
    clear = _free_again(Passage(row.behind, theirs), free, row.opposing)
    gain = _cost(paths[row.behind]) - _cost(free)
    return _rounded(_cost_of_waiting(Passage(row.ahead, mine), clear, paths) - gain)


def of_track(working: Working, obstacle: Obstacle | None, paths: Paths) -> int | None:
    """Without it, one train would wait for the track. None if that would never end."""
    if obstacle is None or not (obstacle.shut or obstacle.occupant):
        return 0
    entry = Passage(working, obstacle.step)
    if obstacle.occupant is None:
        end = obstacle.shut.end if obstacle.shut else None
        return None if end is None else _rounded(_cost_of_waiting(entry, end, paths))
    costs = [
        _cost_of_waiting(second, _free_again(first, paths[first.working], True), paths)
        for first, second in ((entry, obstacle.occupant), (obstacle.occupant, entry))
        if second.step > second.working.step
    ]
    return _rounded(min(costs, default=0))


def of_connection(link: Link, is_held: bool, paths: Paths) -> int:
    """The connection's price, against the delay of waiting for it."""
    onward, price = Passage(link.second, link.second_step), (link.price or 0) / COST_OF_A_SECOND
    if is_held:
        return _rounded(price - _cost(paths[link.second]) + _cost(_without_wait(onward, paths)))
    ready = paths[link.first].times[link.first_step] + link.gap
    return _rounded(_cost_of_waiting(onward, ready, paths) - price)


def _free_again(entry: Passage, path: Path, wholly: bool) -> int:
    """When another train may enter the section: once all of it is clear, or its first block."""
    working, step = entry
    section = working.course.sections[step]
    leaves = path.times[working.course.visits[step].stop if wholly else step + 1]
    headway = section.headway if isinstance(section, Line) else 0
    return max(leaves + section.clear_time, path.times[step] + headway)


def _cost_of_waiting(entry: Passage, until: int, paths: Paths) -> float:
    (working, step), path = entry, paths[entry.working]
    bounds = path.enters.copy()
    bounds[step] = max(bounds[step], until)
    later = Path(path.course, path.tracks, working.timing.run_freely(bounds, step))
    return _cost(later) - _cost(path)


def _without_wait(entry: Passage, paths: Paths) -> Path:
    (working, step), path = entry, paths[entry.working]
    if step <= max(working.step, 0):
        return path
    timing, bounds = working.timing, working.timing.earliest.copy()
    bounds[:step] = path.enters[:step]
    bounds[step] = timing.ready_for(path, step)
    if bounds[step] >= path.times[step]:
        return path
    return Path(path.course, path.tracks, timing.run_freely(bounds, step))


def _cost(path: Path) -> float:
    return sum(weighted_excess(span, path.delay(span)) for span in path.course.spans)


def _rounded(seconds: float) -> int:
    return max(round(seconds), 0)
