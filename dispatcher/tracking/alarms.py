"""What tracking has found that a person should look at."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping

from dispatcher.state import State
from dispatcher.state.model import Silence
from dispatcher.state.record import Record
from dispatcher.state.rests import parts
from dispatcher.state.retirement import ALARM_KEPT
from dispatcher.state.sets import Sets
from dispatcher.tracking.outlook import Outlook
from dispatcher.tracking.positions import Position
from dispatcher.tracking.unlisted_moves import unlisted_moves
from infrastructure.traffic import Alarm, BlockedTrack, RunKey, TrainState

SILENT_FEED = "silent_feed"


def about_events(state: State, now: int) -> Iterator[Alarm]:
    return (alarm for alarm in state.alarms if alarm.time > now - ALARM_KEPT)


def about_gap(state: State, gap: Silence) -> Alarm:
    since = dt.datetime.fromtimestamp(gap.start, state.area.network.zone)
    text = f"no report is newer than {since:%H:%M}, so trains are taken to run as planned"
    return Alarm(SILENT_FEED, text, gap.start)


def about_strangers(state: State, blocked: Iterable[BlockedTrack]) -> Iterator[Alarm]:
    """A train that the timetable lacks is no news while it moves."""
    for each in blocked:
        if each.end is None:
            block = "" if each.block is None else f", block {each.block},"
            place = _label(state, each.section)
            text = f"{place} track {each.track}{block} is occupied by no known train"
            yield Alarm("unexplained_occupation", text, each.start, each.section)


def about_trains(
    state: State, trains: Mapping[RunKey, TrainState], outlooks: Mapping[RunKey, Outlook]
) -> Iterator[Alarm]:
    sets = Sets(state)
    for key, train in trains.items():
        outlook = outlooks[key]
        record = outlook.record
        if train.lost and train.reported is not None:
            text = (
                f"train {train.run.train.label} has long been silent; its track is taken to be free"
            )
            yield Alarm("lost_train", text, train.reported, trains=(key,))
        if record.booked and train.left is None and (step := record.off_route) is not None:
            section = record.run.steps[step].section
            end = _label(state, record.run.calls[-1].station)
            text = (
                f"train {train.run.train.label} is reported at {_label(state, section)}, "
                f"off its route; it is planned from there to {end} by the shortest way"
            )
            yield Alarm("off_route", text, record.entered(step) or 0, section, (key,))
        if outlook.unlisted is None:
            outlook.unlisted = unlisted_moves(record)
        yield from outlook.unlisted
        if not train.past and sets.lacks_set(record):
            yield _without_set(state, record, sets.booked_former(record) or sets.bringer(record))


def about_misrouted(positions: Iterable[Position], routes_since: int) -> Iterator[Alarm]:
    for position in positions:
        if (was := position.misrouted) and position.on_track:
            run = position.way.legs[position.index].run
            text = (
                f"train {run.train.label} set out before the area's routes changed, and they give "
                f"it no way through from {run.area.network.label(was.section)} track {was.track}; "
                f"it is planned as if on track {position.place.track}, so check where it is"
            )
            yield Alarm("area_changed", text, routes_since, was.section, (run.key,))


def _without_set(state: State, record: Record, former: Record | None) -> Alarm:
    key, start = record.run.key, record.run.steps[record.span.first].section
    text = f"train {record.run.train.label} has no set at {_label(state, start)}"
    cuts = (*record.cuts, *(former.cuts if former else ()))
    time = max((cut.time for cut in cuts), default=(former and former.seen) or state.now or 0)
    if former is None:
        return Alarm("no_set", f"{text}: no train turns into it there", time, start, (key,))
    *_, former = parts(state, former)
    end = former.run.steps[former.span.last].section
    fate = "is cancelled" if former.cancelled else f"ends at {_label(state, end)}"
    if other := state.formed_by(former):
        fate += f" and forms {other.run.train.label}"
    text += f": {former.run.train.label}, which was to form it, {fate}"
    return Alarm("no_set", text, time, start, (key, former.run.key))


def _label(state: State, section: str) -> str:
    return state.area.network.label(section)
