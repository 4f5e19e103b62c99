"""The restrictions, locks and alarms that a plan lists."""

from collections.abc import Iterator
from dataclasses import replace

from infrastructure.plan import Alarm, Cancellation, CancelledStop, EarlyEnd, InForce
from infrastructure.plan.model import Rest
from infrastructure.traffic import OrderLock, RunKey, Situation, TrackLock
from infrastructure.translation.translation import Translation
from infrastructure.translation.words import (
    closed_name,
    duration,
    place_name,
    slow_text,
    train_name,
)


def restrictions(situation: Situation) -> Iterator[InForce]:
    return _signed(situation, _restrictions(situation))


def locks(situation: Situation) -> Iterator[InForce]:
    return _signed(situation, _locks(situation))


def _signed(situation: Situation, notices: Iterator[InForce]) -> Iterator[InForce]:
    return (replace(notice, by=situation.senders.get(notice.event)) for notice in notices)


def _restrictions(situation: Situation) -> Iterator[InForce]:
    network = situation.area.network
    for c in situation.closures:
        text = f"{place_name(network, c.section, c.track)} is closed"
        yield InForce(c.event, "closure", text, c.section, c.track, (), c.start, c.end)
    for s in situation.closed_switches:
        text = f"{closed_name(network, s)} is closed"
        yield InForce(s.event, "closed_switch", text, s.section, None, (), s.start, s.end, s.switch)
    for b in (each for each in situation.blocked if each.end is None):
        text = f"{place_name(network, b.section, b.track)} is occupied by no known train"
        yield InForce(b.event, "blocked", text, b.section, b.track, (), b.start)
    for z in situation.slow_zones:
        text = slow_text(network, z)
        yield InForce(z.event, "slow_section", text, z.section, z.track, (), z.start, z.end)
    for key, train in situation.trains.items():
        for hold in train.holds:
            if hold.kind == "delay" and hold.time > situation.now:
                step = train.run.steps[hold.step - 1]
                late = duration(hold.time - train.run.departure(step.call))
                place = place_name(network, step.section)
                text = f"{train_name(train.run)} is ready {late} late at {place}"
                yield InForce(
                    hold.event, "delay", text, step.section, None, (key.train,), None, hold.time
                )


def _locks(situation: Situation) -> Iterator[InForce]:
    for order in situation.order_locks:
        names = order.first.train, order.second.train
        yield InForce(order.event, "order", lock_text(situation, order), order.section, None, names)
    for lock in situation.track_locks:
        text = lock_text(situation, lock)
        yield InForce(lock.event, "track", text, lock.section, lock.track, (lock.train.train,))


def cancellations(situation: Situation) -> Iterator[Cancellation]:
    for run, calls, whole, rests, via, events in situation.cancelled:
        stops = tuple(CancelledStop(run.calls[c].station, run.departure(c)) for c in calls)
        resumed = tuple(Rest(r.key.train, r.calls[0].station, r.departure(0)) for r in rests)
        by = situation.senders.get(events[-1])
        yield Cancellation(*run.key, whole, stops, by, resumed, via, events, run.train.public_name)


def early_ends(situation: Situation) -> Iterator[EarlyEnd]:
    for run, call, arrival in situation.ended_early:
        yield EarlyEnd(*run.key, run.calls[call].station, run.arrival(call), arrival)


def lock_text(situation: Situation, lock: OrderLock | TrackLock) -> str:
    network = situation.area.network
    if isinstance(lock, TrackLock):
        return (
            f"{_name(situation, lock.train)} takes {place_name(network, lock.section, lock.track)}"
        )
    first, second = _name(situation, lock.first), _name(situation, lock.second)
    return f"{first} enters {place_name(network, lock.section)} before {second}"


def _name(situation: Situation, key: RunKey) -> str:
    """A lock can name a train that is beyond the horizon."""
    train = situation.area.timetable.train(key.train, key.date)
    return train.label if train else key.train


def alarms(
    translation: Translation, given_up: tuple[OrderLock | TrackLock, ...]
) -> Iterator[Alarm]:
    situation = translation.situation
    for alarm in situation.alarms:
        yield Alarm(alarm.kind, alarm.text, alarm.section, tuple(k.train for k in alarm.trains))
    for rule in translation.rules:
        yield from rule.alarms()
    rejections = {answer.event for answer in situation.answers if not answer.accepted}
    for lock in (each for each in given_up if each.event not in rejections):
        text = f'the lock "{lock_text(situation, lock)}" can no longer be met, and is not kept'
        yield Alarm("broken_lock", text, lock.section)
