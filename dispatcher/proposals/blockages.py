"""The closures that proposals answer, each with the end that they reckon with."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from dispatcher.state import State
from infrastructure.traffic import ClosedSwitch, ClosedTrack, Run

# A closure with no end is taken to last this much longer. As time passes, that end moves on.
WITHOUT_END = 5400
# A longer closure is dealt with a piece at a time, as its end may well change before then.
LONGEST = 3 * 3600
# A reckoned end moves in steps, so that between them the proposals stay the same.
STEP = 1800


@dataclass(frozen=True)
class Blockage:
    """Closures of one section that overlap in time."""

    section: str
    start: int
    end: int
    is_reckoned: bool
    """The end is no more than a working assumption."""
    closures: tuple[ClosedTrack | ClosedSwitch, ...]

    def shuts_out(self, run: Run, step: int) -> bool:
        """Whether it leaves the train no track, as against fewer."""
        closed = {each.track for each in self.closures if isinstance(each, ClosedTrack)}
        return None in closed or closed >= set(run.tracks(step))


def blockages(state: State, now: int, horizon: int) -> Iterator[Blockage]:
    """Those that are in force, or begin within the horizon."""
    periods: list[ClosedTrack | ClosedSwitch] = [*state.closures, *state.closed_switches]
    by_section: dict[str, list[ClosedTrack | ClosedSwitch]] = {}
    for period in sorted(periods, key=lambda period: period.start):
        earlier = by_section.get(period.section)
        reach = max(_end(each, now) for each in earlier) if earlier else now + horizon
        if _end(period, now) > now and period.start <= reach:
            by_section.setdefault(period.section, []).append(period)
    for section, closures in by_section.items():
        last = max(closures, key=lambda closure: _end(closure, now))
        end = _end(last, now)
        yield Blockage(section, closures[0].start, end, end != last.end, tuple(closures))


def with_reckoned_ends(state: State, now: int) -> State:
    """A plan prices a train that is held for good as if it could go now, which hides the cost."""
    return replace(
        state,
        closures=tuple(replace(each, end=_end(each, now)) for each in state.closures),
        closed_switches=tuple(replace(each, end=_end(each, now)) for each in state.closed_switches),
    )


def _end(period: ClosedTrack | ClosedSwitch, now: int) -> int:
    latest = max(now, period.start) + (WITHOUT_END if period.end is None else LONGEST)
    latest += -latest % STEP
    return latest if period.end is None else min(period.end, latest)
