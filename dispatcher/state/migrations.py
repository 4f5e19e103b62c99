"""Reads the snapshots of earlier releases."""

from typing import Any

from pydantic import TypeAdapter

from infrastructure.area import Area, Train
from infrastructure.traffic import Calendar, Run, RunKey

Fields = dict[str, Any]


def from_format_1(old: Fields, area: Area) -> Fields:
    """Release 0.1.0 stored sensor reports under the train that it guessed.

    They go back to being detections, so that the trains are named afresh.
    """
    calendar = Calendar(area)
    detections = [
        [b["start"], [b["section"], b["track"], b["block"]], "occupy", b["event"]]
        for b in old["blocked"]
    ]
    detections += [[time, place, "release", ""] for place, time in old["cleared"]]
    records = []
    for record in old["records"]:
        detections += _detections(record, calendar)
        entries = [each for each in record["entries"] if each[1][3] != "anonymous"]
        exits = [each for each in record["exits"] if each[1][3] != "anonymous"]
        known = [entries, exits, record["estimates"], record["cuts"]]
        if any(known) or record["slowing"] or record["added_by"]:
            records.append(record | {"known": known})
    # Within one second, a train enters a track before it clears the one behind.
    detections.sort(key=lambda detection: (detection[0], detection[2]))
    sensors = {
        "older": detections,
        "first": old["since"] if detections else None,
        # It kept a finished train's reports for an hour.
        "forgotten": old["now"] - 3600 if detections and old["retired"] else 0,
        "watched": [[place[0], place[2]] for _, place, *_ in detections],
    }
    return old | {
        "records": records,
        "silences": old["gaps"],
        "coverage": old["habits"],
        "sensors": sensors,
        "rival": old["rival"] and from_format_1(old["rival"], area),
    }


def _detections(record: Fields, calendar: Calendar) -> list[list[Any]]:
    key = TypeAdapter(RunKey).validate_python(record["key"])
    run = None if record["added_by"] else calendar.run(key)
    if run is None and record["train"]:
        train = Train.model_validate(record["train"])
        if all(call.line in calendar.area.network.line for call in train.calls[1:]):
            run = Run(key, train, calendar.area)
    found = []
    for kind, reports in (("occupy", record["entries"]), ("release", record["exits"])):
        for (station, visit, beyond), (time, track, event, source) in reports:
            steps = run.steps_at.get((station, None), ()) if run else ()
            if run and source != "station" and track and visit < len(steps):
                section, block = run.steps[min(steps[visit] + beyond, len(run.steps) - 1)][:2]
                name = key if source == "sensor" else None
                found.append([time, [section, track, block], kind, event, name])
    return found
