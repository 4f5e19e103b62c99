"""A two-hour closure of each line of the built-in network, at the peak, and what proposals save.

Times are CPU seconds in one process. With --service, they are on the wall clock of a real service,
from sending the closure to seeing the plan.
"""

import argparse
import tempfile
import time
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

from benchmarks.figures import show
from dispatcher.cli.contest import prepare_planning
from dispatcher.loop import Loop
from dispatcher.planning import Settings
from dispatcher.proposals import proposals
from dispatcher.replay.counterfactual.scenario import Scenario, window_of
from dispatcher.replay.counterfactual.trial import Trial, run_trial
from dispatcher.study.days import ANY_DATE
from events.schemas import Closure, Tick, event_json
from infrastructure.area import Area, read_area

HOUR = 3600
PEAK, LENGTH, AFTERMATH = 7 * HOUR, 2 * HOUR, 2 * HOUR
WORK = 2000


class Answer(NamedTuple):
    first_plan: float
    first_proposal: float | None


def answer(area: Area, closure: Closure) -> Answer:
    loop = Loop(area)
    loop.apply(Tick(id="start", time=closure.time))
    loop.plan(work_limit=WORK)
    began = time.process_time()
    loop.apply(closure)
    plan = loop.repair(hurry=True)
    first_plan = time.process_time() - began
    is_offered = any(proposals(loop, plan))
    return Answer(first_plan, time.process_time() - began if is_offered else None)


def answer_of_service(area: Area, closure: Closure, patience: float = 30) -> Answer:
    from tests.brokers import LocalBroker
    from tests.services import LocalService

    with (
        tempfile.TemporaryDirectory() as folder,
        LocalBroker(Path(folder)) as broker,
        LocalService(area.name, broker, Path(folder)) as service,
    ):
        headers = {"content-type": "application/json"}
        tick = event_json(Tick(id="start", time=closure.time))
        service.http.post("/api/events", content=tick, headers=headers).raise_for_status()
        service.plan(lambda plan: plan["events_applied"] == 1)
        began = time.monotonic()
        service.http.post("/api/events", content=event_json(closure), headers=headers)
        service.plan(lambda plan: plan["events_applied"] == 2)
        first_plan = time.monotonic() - began
        plan = service.plan(lambda plan: plan["proposals"] or time.monotonic() > began + patience)
        return Answer(first_plan, time.monotonic() - began if plan["proposals"] else None)


def closed_loop(area: Area, closure: Closure, accepts: bool) -> dict[str, int]:
    """The trains from half an hour before the closure until two hours after it."""
    start = closure.time - HOUR // 2
    traffic = window_of(area, start, closure.time + LENGTH + AFTERMATH)
    scenario = Scenario(closure.section, traffic, start - HOUR // 4, (closure,))
    trial = Trial(scenario, Settings(workers=1), WORK, patience=120, accepts_proposals=accepts)
    return run_trial(trial).figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="one line, and no closed loop")
    parser.add_argument("--lines", nargs="+", help="default: all")
    parser.add_argument("--service", action="store_true", help="time a service, with Mosquitto")
    parser.add_argument("--no-closed-loop", action="store_true")
    chosen = parser.parse_args()
    prepare_planning()
    area = read_area("karlskrona-malmo")
    start = area.instant(ANY_DATE, PEAK)
    lines = chosen.lines or (["Mru-Sak"] if chosen.short else list(area.network.line))
    answers, costs, unfinished = [], [], 0
    for line in lines:
        closure = Closure(id="closure", time=start, section=line, until=start + LENGTH)
        found = (answer_of_service if chosen.service else answer)(area, closure)
        answers.append(found)
        waited = "none pays" if found.first_proposal is None else f"{found.first_proposal:.1f} s"
        text = f"{line:9} first plan {found.first_plan * 1000:4.0f} ms, first proposal {waited}"
        if not (chosen.short or chosen.no_closed_loop):
            held, managed = (closed_loop(area, closure, accepts) for accepts in (False, True))
            costs.append((held["tfd3_seconds"], managed["priced_seconds"]))
            unfinished += held["unfinished"] + managed["unfinished"]
            text += (
                f"; cost {costs[-1][0]} without and {costs[-1][1]} with "
                f"{managed['proposals_accepted']} proposals, {managed['unserved_stops']} stops not "
                f"served; unfinished {held['unfinished']} and {managed['unfinished']}"
            )
        print(text, flush=True)
    plans = [1000 * each.first_plan for each in answers]
    waits = [each.first_proposal for each in answers if each.first_proposal is not None]
    show("first plan, median and slowest", f"{median(plans):.0f}, {max(plans):.0f} ms")
    show("lines with a proposal", f"{len(waits)} of {len(lines)}")
    if waits:
        show(
            "first proposal, median and slowest", f"{median(waits):.1f}, {max(waits):.1f} s", "10 s"
        )
    if shares := [1 - after / before for before, after in costs if before]:
        before, after = map(sum, zip(*costs, strict=True))
        show("cut in priced cost, mean of the lines", f"{fmean(shares):.0%}", "40%")
        show("cut in priced cost, all lines together", f"{1 - after / before:.0%}")
        show("trains unfinished", str(unfinished), "0")


if __name__ == "__main__":
    main()
