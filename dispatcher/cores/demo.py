"""The demo's depot: it books work for the trains that end their runs, and does it as planned."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import orjson

from infrastructure.plan import Plan, TrainPlan

Fields = dict[str, Any]

ROADS = ("cleaning 1", "cleaning 2", "cleaning 3")
OPERATIONS = [dict.fromkeys(ROADS, 9), {"pit 1": 5, "pit 2": 6}]
SHUNTING_MINUTES = 3
MOST_JOBS = 12
SHOW_FINISHED_SECONDS = 900


class Depot:
    """Publish what `events` gives to the job-shop core, and pass that core's plans to `saw`."""

    def __init__(self) -> None:
        self._station: str | None = None
        self._origin = 0
        self._booked: dict[str, TrainPlan] = {}
        self._reported: set[tuple[str, str, str]] = set()
        self._tasks: list[Fields] = []
        self._count = 0

    def saw(self, core_plan: bytes) -> None:
        self._tasks = orjson.loads(core_plan)["tasks"]

    def events(self, plan: Plan) -> list[bytes]:
        ending = [t for t in plan.trains if t.movements and t.movements[-1].leave is not None]
        found = [*self._open(plan, ending), *self._work(plan), *self._bookings(plan, ending)]
        return [self._message(fields, plan.now) for fields in found]

    def _open(self, plan: Plan, ending: list[TrainPlan]) -> Iterator[Fields]:
        if self._station is None and ending:
            [(self._station, _)] = Counter(t.movements[-1].section for t in ending).most_common(1)
            self._origin = plan.now - plan.now % 60
            machines = [machine for able in OPERATIONS for machine in able]
            problem = {"jobs": [], "machines": machines, "blocking": ROADS, "minimise": "tardiness"}
            yield {"type": "problem", "problem": {**problem, "origin": _clock(self._origin)}}

    def _bookings(self, plan: Plan, ending: list[TrainPlan]) -> Iterator[Fields]:
        for train in sorted(ending, key=lambda train: train.movements[-1].enter):
            last, name = train.movements[-1], train.train
            if last.section != self._station or last.enter <= plan.now or name in self._booked:
                continue
            if len(self._booked) < MOST_JOBS:
                self._booked[name] = train
                tie = {"train": name, "date": train.date, "station": last.section}
                job = {"id": name, "operations": OPERATIONS}
                yield {
                    "type": "job_added",
                    "job": {**job, "tie": {**tie, "offset": SHUNTING_MINUTES}},
                }

    def _work(self, plan: Plan) -> Iterator[Fields]:
        # The core's plan may be a moment behind the railway's.
        on_their_way = {
            t.key for t in plan.trains if t.movements and t.movements[-1].enter > plan.now
        }
        for task in self._tasks:
            train = self._booked.get(task["job"])
            if train is None or train.key in on_their_way:
                continue
            names = {key: task[key] for key in ("job", "operation", "machine")}
            for kind, at in (("job_started", task["start"]), ("job_finished", task["end"])):
                report = (task["job"], task["operation"], kind)
                if self._origin + 60 * at <= plan.now and report not in self._reported:
                    self._reported.add(report)
                    yield {"type": kind, "at": at, **names}
            is_last = task["operation"] == str(len(OPERATIONS))
            if is_last and self._origin + 60 * task["end"] + SHOW_FINISHED_SECONDS <= plan.now:
                del self._booked[task["job"]]
                self._reported = {report for report in self._reported if report[0] != task["job"]}
                yield {"type": "job_cancelled", "job": task["job"]}

    def _message(self, fields: Fields, now: int) -> bytes:
        self._count += 1
        name = f"depot-{self._origin}-{self._count}"
        return orjson.dumps({"id": name, "time": _clock(now), **fields})


def _clock(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat()
