"""How much smaller a delta is than the whole plan, on the recorded day at 07:50.

Every five seconds the recording goes on and a train is delayed by ten minutes. Each of the two gets
a plan, and the search may then give a third.
"""

import tempfile
import time
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path
from statistics import mean, median

from benchmarks.country import DAY, MOMENT, RECORDINGS, delays
from benchmarks.figures import is_short, show
from benchmarks.releases import DATA, PRESENT
from dispatcher.loop import Loop
from dispatcher.service.plan_delta import Deltas
from dispatcher.service.plan_pieces import PlanPieces
from dispatcher.service.solving.revisions import RevisionWriter
from events.schemas import Event, EventError, parse_event
from infrastructure.area import Area, read_area
from infrastructure.plan import Plan
from tests.services import MEET


def plans(area: Area, recorded: list[Event], now: int, rounds: int) -> Iterator[Plan]:
    loop, waiting = Loop(area), recorded[::-1]
    for delay in islice(delays(area, now), rounds):
        while waiting and waiting[-1].time <= delay.time:
            try:
                loop.apply(waiting.pop())
            except EventError:
                continue
        yield loop.repair(delay.time)
        loop.apply(delay)
        yield loop.repair()
        yield loop.improve(work_limit=200)


def measure(name: str, made: Iterator[Plan]) -> None:
    writer, published = RevisionWriter(), [PlanPieces()]
    for plan in {plan.revision: plan for plan in made}.values():
        published.append(writer.revision_of(plan).pieces.after(published[-1]))
    sizes, seconds = [], []
    for old, new in pairwise(published[1:]):
        began = time.process_time()
        sizes.append(len(Deltas(new).since(old)) / 1000)
        seconds.append(time.process_time() - began)
    whole = mean(len(pieces.document()) for pieces in published[1:]) / 1000
    show(f"{name}: the plan of {len(published[-1].trains)} trains", f"{whole:.0f} kB")
    show(f"  median of {len(sizes)} deltas", f"{median(sizes):.0f} kB")
    show("  their mean", f"{mean(sizes):.0f} kB, {mean(sizes) / whole:.1%} of the plan")
    show("  the largest", f"{max(sizes):.0f} kB")
    show("  median CPU time to make one", f"{1000 * median(seconds):.1f} ms")


def main() -> None:
    if is_short(__doc__):
        area = read_area(MEET)
        measure(area.name, plans(area, [], area.instant(DAY, MOMENT), 1))
        return
    for name, (file, *options) in RECORDINGS.items():
        with tempfile.TemporaryDirectory() as scratch:
            folder, source = Path(scratch, "area"), DATA / "sweden" / file
            PRESENT.dispatcher("import", "trafikverket", source, *options, "--output", folder)
            area = read_area(folder)
            recorded = list(map(parse_event, (folder / "events.jsonl").read_bytes().splitlines()))
        measure(name, plans(area, recorded, area.instant(DAY, MOMENT), 24))


if __name__ == "__main__":
    main()
