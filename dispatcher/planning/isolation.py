"""Leaves out the trains that cannot be planned, so that all the others can."""

from collections.abc import Mapping
from dataclasses import replace

from infrastructure.traffic import Alarm, BlockedTrack, RunKey, Situation

KEPT_CLEAR = 600
"""For so many seconds from each plan, others are kept off the track of a train that is left out."""


def leaving_out(situation: Situation, reasons: Mapping[RunKey, str]) -> Situation:
    """Without those trains and the others of their sets, and with an alarm for each reason."""
    if not reasons:
        return situation
    trains, now = situation.trains, situation.now
    out = {key: reason for key, reason in reasons.items() if key in trains}
    links = [(key, train.forms) for key, train in trains.items() if train.forms]
    while more := {
        b: out[a] for pair in links for a, b in (pair, pair[::-1]) if a in out and b not in out
    }:
        out |= more
    blocked = []
    for train in (trains[key] for key in out):
        if train.position is not None and train.left is None:
            (section, block), stay = train.run.steps[train.position][:2], train.past[-1]
            blocked.append(
                BlockedTrack("", section, stay.track or "", block, stay.enter, now + KEPT_CLEAR)
            )
    alarms = []
    for reason in dict.fromkeys(out.values()):
        keys = tuple(sorted(key for key in out if out[key] == reason))
        names = ", ".join(key.train for key in keys)
        text = f"the plan leaves out {names}, to be dispatched by hand: {reason}"
        alarms.append(Alarm("unplanned", text, now, trains=keys))
    return replace(
        situation,
        trains={key: train for key, train in trains.items() if key not in out},
        blocked=(*situation.blocked, *blocked),
        order_locks=tuple(x for x in situation.order_locks if not out.keys() & {x.first, x.second}),
        track_locks=tuple(x for x in situation.track_locks if x.train not in out),
        deadlocked=tuple(key for key in situation.deadlocked if key not in out),
        alarms=(*situation.alarms, *alarms),
    )
