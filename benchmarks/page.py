"""From a plan's arrival in the browser until it is drawn, with 150 trains in view."""

import datetime as dt
import random
from dataclasses import replace

import numpy as np
from playwright.sync_api import CDPSession, Page

from benchmarks.figures import is_short, show
from dispatcher.simulation.timetabled import timetabled_plan
from infrastructure.area import Area, read_area
from infrastructure.plan import Movement, Plan, TrainPlan, plan_json
from tests.browser import CHROMIUM, chromium, deliver, open_scripted, tab

TRAINS = 150
HOUR = 3600
WARM_UP = 2

# Reading a pixel makes the browser finish painting the canvas, which it would otherwise put off.
_TIME_UPDATE = """async () => {
  const began = performance.now();
  deliver("plan", window.nextPlan);
  await drawn();
  document.getElementById("diagram").getContext("2d").getImageData(0, 0, 1, 1);
  return performance.now() - began;
}"""
_COUNT_IN_VIEW = """async () => {
  const { state } = await import("./page/store.js");
  const { start, end } = (await import("./page/diagram/view.js")).frameOf(state);
  const shows = ({ section, enter }) =>
    enter > start && enter < end && state.corridor.places.has(section);
  return [...state.plan.trains.values()].filter((train) => train.movements.some(shows)).length;
}"""


def morning(area: Area) -> Plan:
    now = area.instant(dt.date(2026, 3, 2), 7 * HOUR)
    plan = timetabled_plan(area, now - HOUR // 2, now + 3 * HOUR)
    running = (train for train in plan.trains if train.movements[-1].enter > now)
    trains = sorted(running, key=lambda train: train.movements[0].enter)[:TRAINS]
    return replace(plan, now=now, trains=tuple(trains), timezone=area.network.timezone)


def disturbed(plan: Plan, area: Area, chance: random.Random) -> str:
    """The worst case: every train has moved since the last plan, and is off its timetable."""

    def moved(movement: Movement, delay: int) -> Movement:
        enter, leave = movement.enter, movement.leave or movement.enter
        if movement.section in area.network.station:
            movement = replace(movement, planned_arrival=enter, planned_departure=leave)
        return replace(movement, enter=enter + delay, leave=leave + delay)

    def late(train: TrainPlan) -> TrainPlan:
        delay = chance.randint(61, 720)
        movements = tuple(moved(movement, delay) for movement in train.movements)
        return replace(train, delay=delay, movements=movements, reported=plan.now)

    return plan_json(replace(plan, trains=tuple(map(late, plan.trains)))).decode()


def time_update(page: Page, metrics: CDPSession, plan: str) -> tuple[float, float]:
    """Milliseconds on the clock, and of the page's own thread, which a busy machine alters less."""

    def thread_time() -> float:
        readings = metrics.send("Performance.getMetrics")["metrics"]
        return 1000 * next(each["value"] for each in readings if each["name"] == "ThreadTime")

    page.evaluate("(plan) => { window.nextPlan = plan; return drawn(); }", plan)
    before = thread_time()
    return page.evaluate(_TIME_UPDATE), thread_time() - before


def main() -> None:
    rounds = 3 if is_short(__doc__) else 60
    if not CHROMIUM:
        print("skipped: needs Chromium")
        return
    area, chance = read_area("karlskrona-malmo"), random.Random(0)
    plan = morning(area)
    plans = [disturbed(plan, area, chance) for _ in range(WARM_UP + rounds)]
    with chromium() as browser, tab(browser, 1920, 1080) as page:
        open_scripted(page, area=area.network.model_dump_json(by_alias=True), plan=plans[-1])
        for _ in range(3):
            page.keyboard.press("-")
        deliver(page)
        metrics = page.context.new_cdp_session(page)
        metrics.send("Performance.enable")
        timed = [time_update(page, metrics, text) for text in plans]
        times, work = np.transpose(timed[WARM_UP:])
        show("trains in view, at 1920x1080", str(page.evaluate(_COUNT_IN_VIEW)), str(TRAINS))
    show("size of a plan", f"{len(plans[0]) / 1e3:.0f} kB")
    show(f"median of {rounds} updates", f"{np.median(times):.0f} ms", "at most 100 ms")
    show("95th percentile", f"{np.percentile(times, 95):.0f} ms", "at most 100 ms")
    show("median CPU time of the page's thread", f"{np.median(work):.0f} ms")


if __name__ == "__main__":
    main()
