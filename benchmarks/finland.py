"""The time to the first plan for all of Finland, from an answer of Digitraffic's REST API."""

import time
from functools import reduce
from pathlib import Path

from benchmarks.figures import is_short, show
from dispatcher.loop import Loop
from dispatcher.state import State, apply
from events.feeds.digitraffic.importer import import_file
from events.feeds.digitraffic.trains import read_places
from events.feeds.importing import Layout
from infrastructure.plan import plan_json
from models.engine.solver import compile_kernels

DATA = Path(__file__).resolve().parent.parent.parent / "shared" / "data" / "digitraffic"


def main() -> None:
    short, samples = is_short(__doc__), sorted(DATA.glob("live-trains-*"))
    if not samples:
        show("All of Finland", "skipped: needs the samples in ../shared/data/digitraffic")
        return
    compile_kernels(None)
    for sample in samples[:1] if short else samples:
        layout = Layout(via=("HKI", "TKU") if short else ())
        imported = import_file(sample, layout, read_places(DATA / "stations.json"))
        state = reduce(apply, imported.events, State.start(imported.area, clock="events"))
        wall, cpu = time.perf_counter(), time.process_time()
        plan = Loop(imported.area, state=state).repair()
        plan_json(plan)
        figure = f"{time.perf_counter() - wall:.2f} s, {time.process_time() - cpu:.2f} s of CPU"
        size = f"{len(imported.area.network.stations)} stations, {len(plan.trains)} trains"
        show(f"First plan, {'Helsinki-Turku' if short else 'Finland'}: {size}", figure, "2 s")


if __name__ == "__main__":
    main()
