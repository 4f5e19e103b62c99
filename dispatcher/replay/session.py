"""One replay, from an area and its events to the files of its report."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import orjson

from dispatcher.planning import Settings
from dispatcher.replay.forecasts import Forecasts, scores
from dispatcher.replay.shadow import Pace, Shadow
from dispatcher.state.trains.record import Record
from events.schemas import Event
from infrastructure.area import Area
from infrastructure.plan import plan_json
from infrastructure.traffic import RunKey
from models.files import write_file


def run_replay(
    area: Area, events: Iterable[Event], report: Path, settings: Settings, pace: Pace
) -> dict[str, Any]:
    began = time.monotonic()
    shadow, forecasts = Shadow(area, settings, pace), Forecasts()
    records: dict[RunKey, Record] = {}
    lines = []
    for moment in shadow.run(events):
        records.update(moment.state.records)
        forecasts.see(moment.state, moment.plan)
        if moment.kept:
            lines.append(plan_json(moment.plan) + b"\n")
    plan = shadow.planner.plan
    summary = {
        "format": 1,
        "area": area.name,
        "strategy": settings.strategy,
        "events_applied": shadow.state.events_applied,
        "events_rejected": len(shadow.refused),
        "plans": len(lines),
        "planning_failures": len(shadow.failures),
        "objective": plan.objective if plan else None,
        **scores(forecasts.pairs(records)),
    }
    write_file(report / "plans.jsonl", b"".join(lines))
    write_file(report / "summary.json", orjson.dumps(summary, option=orjson.OPT_INDENT_2))
    return summary | {"seconds": round(time.monotonic() - began, 1)}
