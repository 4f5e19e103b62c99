"""Track sensors. Each report is logged, and one that names its train also places that train."""

from dataclasses import replace

from dispatcher.state.detections import Detection
from dispatcher.state.effects.names import check_track, find_record, find_section
from dispatcher.state.effects.reports import corrected, seen_at
from dispatcher.state.model import State
from dispatcher.state.record import Record, Report
from events.schemas import EventError, Occupy, Release
from infrastructure.area import Line
from infrastructure.traffic import Alarm, Place


def detect(state: State, event: Occupy | Release) -> State:
    state = corrected(state, event.corrects)
    detection = Detection(event.time, _place(state, event), event.type, event.id)
    if event.train is None:
        return state.with_detection(detection)
    try:
        leaving = event.type == "release"
        record = find_record(state, event.train, event.date, event.time, event.section, leaving)
    except EventError as error:
        # The sensor is right that something is there, whatever it calls it.
        if event.type == "occupy":
            state = state.with_alarm(Alarm("unknown_train", str(error), event.time, event.section))
        return state.with_detection(detection._replace(is_foreign=True))
    if record is None:
        return state
    state = state.with_detection(detection._replace(train=record.run.key))
    return _enter(state, record, detection) if event.type == "occupy" else state


def _enter(state: State, record: Record, detection: Detection) -> State:
    def entering(record: Record, step: int) -> Record:
        report = Report(detection.time, detection.place.track, detection.event, "sensor")
        old = record.entries.get(step)
        # Of a section's several circuits, the first to be occupied marks the entry.
        if old and (
            old.source == "station" or (old.source == "sensor" and old.time <= report.time)
        ):
            report = old._replace(track=report.track)
        return replace(record, entries={**record.entries, step: report})

    section, _, block = detection.place
    return seen_at(state, record, (section, block), detection.time, entering)


def _place(state: State, event: Occupy | Release) -> Place:
    section = find_section(state, event.section)
    check_track(section, event.track)
    blocks = section.blocks if isinstance(section, Line) else 1
    if event.block is None and blocks > 1:
        raise EventError(f'{section.id} has {blocks} blocks, so "block" is needed')
    if (event.block or 1) > blocks:
        raise EventError(f"{section.id} has no block {event.block}; it has {blocks}")
    return Place(section.id, event.track, (event.block or 1) if isinstance(section, Line) else None)
