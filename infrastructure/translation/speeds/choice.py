"""Chooses the speed for an approach."""

from typing import NamedTuple

from infrastructure.plan import SpeedAdvice
from infrastructure.running.gliding import Glide, Motion
from infrastructure.translation.speeds.approach import Approach
from infrastructure.translation.speeds.deadlines import MARGIN, Deadline
from infrastructure.translation.words import train_name

LOWEST_SPEED = 25
"""In km/h. A train that would have to be slower does better to run on and stop."""


class Choice(NamedTuple):
    advice: SpeedAdvice
    motion: Motion
    """How it runs if it follows the advice."""
    approach: Approach

    def holds_for(self, approach: Approach, due: tuple[Deadline, ...]) -> bool:
        """Nothing new is known of the train or of its conflict, and it is in nobody's way."""
        old = self.approach
        return (
            _facts(old) == _facts(approach)
            and self.advice.start >= approach.path.times[approach.blocks.start]
            and _first_missed(approach, self.motion, due) is None
        )


def choose(
    approach: Approach, due: tuple[Deadline, ...], now: int, old: Choice | None
) -> Choice | None:
    """It slows down as early as the other trains allow, so that it need slow down the least."""
    if old and old.approach.entry != approach.entry:
        old = None
    if old and old.advice.start < now and old.holds_for(approach, due):
        return old
    fastest, end = approach.fastest, approach.mark(approach.blocks.stop)
    position, time, speed = _starting_point(approach, now, old)
    while position < end:
        glide = Glide(fastest, approach.braking, position, time, speed)
        kmh = glide.speed_to_arrive_by(approach.clear + approach.allowance)
        if approach.allowance:
            kmh = max(kmh, glide.speed_to_find_clear(approach.clear))
        if kmh < LOWEST_SPEED:
            return None
        motion = glide.at(kmh)
        missed = _first_missed(approach, motion, due)
        avoids_stop = missed != approach.blocks[-1]
        if not avoids_stop:
            kmh = glide.speed_to_arrive_by(due[-1].time - MARGIN)
            motion = glide.at(kmh)
            missed = _first_missed(approach, motion, due)
        if missed is None:
            advice = _advice(approach, kmh, round(time), round(end - position), avoids_stop)
            return (
                Choice(advice, motion, approach) if motion.times[-1] >= glide.soonest + 1 else None
            )
        ahead = approach.mark(missed + 1)
        time += fastest.time_at(ahead) - fastest.time_at(position)
        position, speed = ahead, fastest.speed_at(ahead)
    return None


def _starting_point(approach: Approach, now: int, old: Choice | None) -> tuple[float, float, float]:
    """The position, time and speed at which it can first act on new advice."""
    times, fastest, working = approach.path.times, approach.fastest, approach.working
    if working.step < approach.blocks.start:
        return 0, times[approach.blocks.start], fastest.speed_at(0)
    motion, step = fastest, min(working.step, approach.blocks[-1])
    behind = times[step] - fastest.time_at(approach.mark(step))
    if old and old.advice.start < now:
        # It is taken to follow its advice, from where it was last reported if that is since.
        seen = max(working.known, approach.blocks.start)
        if times[seen] <= old.advice.start:
            motion, behind = old.motion, 0
        elif approach.mark(seen) >= old.motion.metres[0]:
            motion, behind = old.motion, times[seen] - old.motion.time_at(approach.mark(seen))
    position = motion.position_at(now - behind)
    return position, now, motion.speed_at(position)


def _first_missed(approach: Approach, motion: Motion, due: tuple[Deadline, ...]) -> int | None:
    """The first block ahead that it would leave too late."""
    for step, deadline in zip(approach.blocks, due, strict=True):
        end = approach.mark(step + 1)
        if end > motion.metres[0] and motion.time_at(end) > deadline.time - MARGIN:
            return step
    return None


def _facts(approach: Approach) -> tuple[int, int, int]:
    shift = approach.span.shift
    return approach.stop - shift, approach.clear, approach.working.known - shift


def _advice(approach: Approach, kmh: int, start: int, distance: int, avoids: bool) -> SpeedAdvice:
    course, line = approach.path.course, approach.line
    block = course.blocks[approach.stop] if line.blocks > 1 else None
    if approach.ends_at_station:
        place = course.place(approach.stop)
    elif approach.blocks.stop == course.visits[approach.stop].stop:
        place = f"the entry to {course.place(approach.stop + 1)}"
    else:
        place = f"the end of block {block} of {course.place(approach.stop)}"
    aim = "to find the way clear" if avoids else "to shorten its stop"
    text = (
        f"{train_name(approach.span.run)} runs at {kmh} km/h over the last "
        f"{distance / 1000:.1f} km to {place}, {aim} there"
    )
    section = course.sections[approach.stop].id
    return SpeedAdvice(kmh, line.id, start, distance, section, block, approach.clear, avoids, text)
