"""Why a lock cannot be met."""

from dispatcher.planning.solving import Draft, Lock, locks_of
from infrastructure.traffic import OrderLock, Situation
from infrastructure.translation.reasons.notices import lock_text
from infrastructure.translation.traffic.positions import Position


def reason_against(lock: Lock, situation: Situation, free: Draft, locked: Draft) -> str | None:
    """`free` is the draft without the lock, and `locked` the one with it."""
    opening = f'the lock "{lock_text(situation, lock)}" cannot be met'
    if gone := _gone_unseen(lock, free):
        return f"{opening}: {gone}"
    if lock in locked.given_up or len(locked.given_up) > len(free.given_up):
        return f"{opening}: {_obstruction(lock, free)}"
    if recalled := locked.translation.concessions.doubted - free.translation.concessions.doubted:
        names = ", ".join(sorted(key.train for key in recalled))
        return f"{opening}: it would lead to a deadlock, if {names} ran as planned since last seen"
    stuck = {position.working.key for position in _stuck(free)}
    for position in _stuck(locked):
        if position.working.key not in stuck:
            barriers = locked.translation.barriers
            barrier = barriers.get(position) or next(iter(barriers.values()), None)
            cause = f" by {barrier.obstacle.text}" if barrier else ""
            return f"{opening}: {position.working.key.train} would be held{cause}, with no end"
    return None


def _gone_unseen(lock: Lock, free: Draft) -> str | None:
    """To keep the lock, the plan would call back a train that is most likely on its way."""
    key = lock.second if isinstance(lock, OrderLock) else lock.train
    position = free.translation.by_train.get(key)
    # A train that is only taken to stand ready on its first track can still be told otherwise.
    if position is None or position.step <= 0:
        return None
    steps = [s for s in position.course.entries_of(key, lock.section) if s > position.sure_step]
    if not steps or steps[-1] > position.step:
        return None
    if not isinstance(lock, OrderLock) and position.past.track_name(steps[-1]) == lock.track:
        return None
    return (
        f"{key.train} is taken to have entered {position.course.place(steps[-1])} as planned; "
        "if it has not, report its delay first"
    )


def _stuck(draft: Draft) -> list[Position]:
    far = draft.translation.far
    return [position for position, path in draft.solution.paths.items() if path.times[-1] >= far]


def _obstruction(lock: Lock, free: Draft) -> str:
    translation = free.translation
    keys = (lock.first, lock.second) if isinstance(lock, OrderLock) else (lock.train,)
    positions = [translation.by_train[key] for key in keys if key in translation.by_train]
    if len(positions) == 2 and positions[0] is positions[1]:
        return "the same set runs both trains, in the other order"
    places = [
        f"{p.course.name_at(p.step)} is {'at' if p.course.blocks[p.step] is None else 'on'} "
        + p.course.place(p.step)
        for p in positions
        if p.on_track
    ]
    others = locks_of(translation.situation)
    facts = places + [f'"{lock_text(translation.situation, k)}" is locked' for k in others]
    return "it would lead to a deadlock" + (f", as {' and '.join(facts)}" if facts else "")
