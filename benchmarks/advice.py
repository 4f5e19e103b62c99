"""How few, how early and how steady the advice is on a recorded day."""

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import show
from benchmarks.releases import PRESENT
from benchmarks.replay import DAY, imported
from dispatcher.loop import Loop
from dispatcher.pacing import Pace, PacedLoop
from events.schemas import parse_event
from infrastructure.area import Area, read_area
from infrastructure.plan import Action, Change, Plan

EVERY = 120
"""As in `replay --every 120`."""
DUE_WITHIN = 300
NOTICE = 120
NEWS = 60
"""A train whose report puts it this far from its last plan is a new cause."""


class WatchedLoop(Loop):
    """Notes the changes of every revision, of which a replay keeps only some."""

    def __init__(self, area: Area) -> None:
        super().__init__(area)
        self.changes: dict[int, tuple[Change, ...]] = {}

    def with_forecast(self, plan: Plan) -> Plan:
        self.changes[plan.revision] = plan.changes
        return plan


class Tally:
    def __init__(self, area: Area) -> None:
        self.area = area
        self.trains: set[object] = set()
        self.wrong_line: set[object] = set()
        self.stops: set[object] = set()
        self.moved: set[object] = set()
        self.offered: dict[str, Action] = {}
        self.count: Counter[str] = Counter()
        self.last: Plan | None = None

    def see(self, plan: Plan) -> None:
        self._tracks(plan)
        self._actions(plan)
        self.count["listed"] += len(plan.actions)
        self.count["plans"] += 1
        self.count["changes"] += len(plan.changes)
        self.last = plan

    def _tracks(self, plan: Plan) -> None:
        lines = self.area.network.line
        for train in plan.trains:
            self.trains.add(train.key)
            for number, move in enumerate(train.movements):
                if not 0 <= move.enter - plan.now <= DUE_WITHIN:
                    continue
                if move.stop:
                    self.stops.add((train.key, move.section))
                    if move.planned_track not in (None, move.track):
                        self.moved.add((train.key, move.section))
                elif line := lines.get(move.section):
                    came = next(m for m in train.movements[number::-1] if m.section not in lines)
                    towards = line.end if came.section == line.start else line.start
                    if move.track not in line.usual_tracks_towards(towards):
                        self.wrong_line.add(train.key)

    def _actions(self, plan: Plan) -> None:
        news = set(self._trains_with_news(plan))

        def has_new_cause(action: Action) -> bool:
            return any(name in action.trains or name in action.reason.split() for name in news)

        for action in plan.actions:
            if action.id not in self.offered:
                self.offered[action.id] = action
                self.count[action.kind] += 1
                is_late = action.due - plan.now < NOTICE
                self.count["short notice"] += is_late
                self.count["short notice, old cause"] += is_late and not has_new_cause(action)
        before = {action.id: action for action in self.last.actions} if self.last else {}
        for action in (each for each in plan.closed_actions if each.id in before):
            self.count[action.status] += 1
            if action.status == "withdrawn" and action.due - plan.now < DUE_WITHIN:
                self.count["withdrawn late"] += 1
                self.count["withdrawn late, old cause"] += not has_new_cause(before[action.id])

    def _trains_with_news(self, plan: Plan) -> Iterator[str]:
        before = {train.key: train for train in self.last.trains} if self.last else {}
        for train in plan.trains:
            old = before.get(train.key)
            pairs = zip(old.movements if old else (), train.movements, strict=False)
            if any(
                min(was.enter, now.enter) <= plan.now and abs(was.enter - now.enter) >= NEWS
                for was, now in pairs
            ):
                yield train.train

    def report(self, changes: list[Change]) -> None:
        count, offered = self.count, max(len(self.offered), 1)

        def share(part: int, whole: int) -> str:
            return f"{part} of {whole}, {part / max(whole, 1):.1%}"

        show("trains on the wrong line", share(len(self.wrong_line), len(self.trains)), "1%")
        show("stops moved", share(len(self.moved), len(self.stops)), "3%")
        show(
            "changes",
            f"{len(changes)}, {sum(not c.reason for c in changes)} with no reason",
            "0",
        )
        show("  in the plans that a replay keeps", str(count["changes"]), "1,000")
        kinds = ("meet", "order", "track", "hold", "connection", "done", "lapsed", "withdrawn")
        show(f"{offered} actions", ", ".join(f"{count[kind]} {kind}" for kind in kinds))
        show("actions in a plan, on average", f"{count['listed'] / count['plans']:.1f}")
        for name, key in (
            ("first listed under 2 min ahead", "short notice"),
            ("withdrawn in their last 5 min", "withdrawn late"),
        ):
            show(name, share(count[key], offered))
            show("  with no new cause", share(count[f"{key}, old cause"], offered), "5%")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true")
    parser.add_argument("--day", type=Path, default=DAY, help="a file of Trafikverket's rows")
    parser.add_argument("--list", action="store_true", help="print each action when it is new")
    parser.set_defaults(country=False, until=None)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = imported(PRESENT, asked, Path(scratch, "day"))
        area, events = read_area(folder), (folder / "events.jsonl").read_bytes().splitlines()
    tally, loop = Tally(area), WatchedLoop(area)
    for moment in PacedLoop(loop, Pace(every=EVERY)).run(map(parse_event, events)):
        if moment.kept:
            tally.see(moment.plan)
    for action in tally.offered.values() if asked.list else ():
        print(f"{action.text}: {action.reason}. It saves {action.saves} s.")
    tally.report([change for some in loop.changes.values() for change in some])


if __name__ == "__main__":
    main()
