"""A single line from A to D, the sources' answers on it, and the plans that their events give."""

import datetime as dt
import json
import shutil
from pathlib import Path

import dispatcher
from events.schemas import event_json
from infrastructure.area import read_area

CASES = Path(__file__).parent / "cases"


def case(name):
    return json.loads((CASES / f"{name}.json").read_bytes())


def iso(clock):
    return f"2026-12-24T{clock}:00+01:00"


def at(clock):
    return int(dt.datetime.fromisoformat(iso(clock)).timestamp())


def line(folder, timetable=""):
    shutil.copy(CASES / "network.toml", folder)
    (folder / "timetable.csv").write_text(f"train,station,arrival,departure\n{timetable}")
    return read_area(folder)


def planned(folder, events):
    """When each train leaves each station. Raises if an event is refused."""
    plan = dispatcher.plan_area(folder, [json.loads(event_json(e)) for e in events], work_limit=1)
    return {train["train"]: dict(_times(train["movements"])) for train in plan["trains"]}


def _times(movements):
    for movement in movements:
        if "-" not in movement["section"]:
            yield (
                movement["section"],
                "ends" if movement is movements[-1] else movement["leave"][11:16],
            )
