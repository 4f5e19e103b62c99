"""What a job is built from."""

from typing import NamedTuple

from infrastructure.translation.trains.timing import Timing
from models.engine.problem import Ints, Use


class Start(NamedTuple):
    """Where a set is, and when it can first make its next step."""

    step: int
    track: int
    entered: int
    ready: int


class Pin(NamedTuple):
    """A committed decision: the visit that begins at a step keeps its track and time."""

    step: int
    track: int
    time: int


class Sharing(NamedTuple):
    """For a train that holds more than its track, or what another train holds too."""

    copies: tuple[tuple[int, tuple[int, ...]], ...] = ()
    """Each resource that several hold, with a copy of it for every train but the first."""
    own: tuple[tuple[int, int], ...] = ()
    """Those that this train holds, each with the copy that stands in for it."""
    behind: tuple[Use, ...] = ()
    """What it holds behind it, if it is too long for the track that it is on."""


class StandIn(NamedTuple):
    """What a train holds in place of a resource: at one step, or with None at all the others."""

    step: int | None
    resource: int
    instead: tuple[int, ...]


class Terms(NamedTuple):
    """All that a job depends on. While these stay equal, the job is used again."""

    timing: Timing
    start: Start
    cut: int
    """Its last step."""
    bars: tuple[tuple[int, int], ...] = ()
    """Steps, each with a time before which it may not be entered."""
    shut: tuple[tuple[int, int, int], ...] = ()
    """Visits, by their first step, each with a track and the time until which that is shut."""
    sharing: Sharing = Sharing()
    yields: bool = False
    """Its delay counts for next to nothing."""
    pins: tuple[Pin, ...] = ()
    shut_moves: tuple[tuple[int, int], ...] = ()
    """Operations of the layout, each with the time until which it is shut."""
    berth: tuple[int, int] | None = None
    """The step and the track where it is to be held. It should get there without delay."""
    stand_ins: tuple[StandIn, ...] = ()
    spared: tuple[int, ...] = ()
    """Resources that it does without until it is clear of the section that it is in."""


def soonest(timing: Timing, start: Start, bars: tuple[tuple[int, int], ...] = ()) -> Ints:
    """When each step after the present one can be entered, with no other train in the way."""
    bounds = timing.earliest.copy()
    for step, time in ((start.step + 1, start.ready), *bars):
        bounds[step] = max(bounds[step], time)
    return timing.run_freely(bounds, start.step + 1)
