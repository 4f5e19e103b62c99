"""Why a lock cannot be met."""

from dataclasses import replace

from dispatcher.planning.solving import Draft, Lock, locks_of
from infrastructure.traffic import OrderLock, Situation, TrackLock
from infrastructure.traffic.decisions import Decision
from infrastructure.translation.reasons.notices import lock_text
from infrastructure.translation.rules.holding import Holding
from infrastructure.translation.rules.lock import has_no_route
from infrastructure.translation.timetables import Timetables
from infrastructure.translation.trains.working import Working
from infrastructure.translation.translation import Previous, build


def reason_against(lock: Lock, situation: Situation, free: Draft, locked: Draft) -> str | None:
    """`free` is the draft without the lock, and `locked` the one with it."""
    opening = f'the lock "{lock_text(situation, lock)}" cannot be met'
    if gone := _gone_unseen(lock, free):
        return f"{opening}: {gone}"
    if isinstance(lock, TrackLock) and lock in locked.given_up and _lacks_route(lock, free):
        return f"{opening}: no route takes the train over that track"
    if lock in locked.given_up or len(locked.given_up) > len(free.given_up):
        return f"{opening}: {_obstruction(lock, free)}"
    if recalled := _recalled(free, locked):
        names = ", ".join(recalled)
        return f"{opening}: it would lead to a deadlock, if {names} ran as planned since last seen"
    stuck = {working.key for working in _stuck(free)}
    for working in _stuck(locked):
        if working.key not in stuck:
            barriers = locked.translation.rule(Holding).barriers
            barrier = barriers.get(working) or next(iter(barriers.values()), None)
            cause = f" by {barrier.obstacle.text}" if barrier else ""
            return f"{opening}: {working.key.train} would be held{cause}, with no end"
    return None


def reason_to_hold(decision: Decision, draft: Draft) -> str | None:
    """Why a hold cannot be rejected, if the draft that has the rejection still makes it."""
    for held in Timetables(draft.solution, None).held():
        if (held.train, held.date, held.section) == (*decision.trains[0], decision.places[0]):
            return f"{held.text}, and has no other station to wait at"
    return None


def _lacks_route(lock: TrackLock, free: Draft) -> bool:
    translation = free.translation
    situation = translation.situation
    situation = replace(situation, track_locks=(*situation.track_locks, lock))
    locked = build(translation.context, situation, translation.traffic.until, Previous())
    return has_no_route(lock, locked.traffic.by_train)


def _gone_unseen(lock: Lock, free: Draft) -> str | None:
    """To keep the lock, the plan would call back a train that is most likely on its way."""
    key = lock.second if isinstance(lock, OrderLock) else lock.train
    working = free.translation.traffic.by_train.get(key)
    # A train that is only taken to stand ready on its first track can still be told otherwise.
    if working is None or working.step <= 0:
        return None
    steps = [s for s in working.course.entries_of(key, lock.section) if s > working.known]
    if not steps or steps[-1] > working.step:
        return None
    if not isinstance(lock, OrderLock) and working.past.track_name(steps[-1]) == lock.track:
        return None
    return (
        f"{key.train} is taken to have entered {working.course.place(steps[-1])} as planned; "
        "if it has not, report its delay first"
    )


def _recalled(free: Draft, locked: Draft) -> list[str]:
    """The trains under way that would have to be further back than they are taken to be."""
    after = locked.translation.situation.trains
    return sorted(
        key.train
        for key, train in free.translation.situation.trains.items()
        if key in after and len(after[key].past) < len(train.past) > 1
    )


def _stuck(draft: Draft) -> list[Working]:
    far = draft.translation.traffic.far
    return [working for working, path in draft.solution.paths.items() if path.times[-1] >= far]


def _obstruction(lock: Lock, free: Draft) -> str:
    translation = free.translation
    keys = (lock.first, lock.second) if isinstance(lock, OrderLock) else (lock.train,)
    workings = [
        translation.traffic.by_train[key] for key in keys if key in translation.traffic.by_train
    ]
    if len(workings) == 2 and workings[0] is workings[1]:
        return "the same set runs both trains, in the other order"
    places = [
        f"{p.course.name_at(p.step)} is {'at' if p.course.blocks[p.step] is None else 'on'} "
        + p.course.place(p.step)
        for p in workings
        if p.on_track
    ]
    others = locks_of(translation.situation)
    facts = places + [f'"{lock_text(translation.situation, k)}" is locked' for k in others]
    return "it would lead to a deadlock" + (f", as {' and '.join(facts)}" if facts else "")
