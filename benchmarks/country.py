"""One line and all Sweden, as recorded at 07:50, each answering ten-minute delays.

The time runs from sending the delay until the whole plan that answers it has arrived: at a
subscriber of the broker, and at a client that keeps asking for `GET /api/plan`.
"""

import datetime as dt
import random
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.figures import show
from benchmarks.releases import DATA, PRESENT, Release, add_option, checked_out, show_ratio
from benchmarks.serving.bench import HEAD, Answers, Bench, bench_for, parser_for
from benchmarks.serving.workload import HOUR
from events.schemas import Delay, Event, event_json, parse_event
from infrastructure.area import Area, read_area
from infrastructure.traffic import Calendar
from tests.services import MEET

DAY, MOMENT = dt.date(2025, 10, 6), 7 * HOUR + 50 * 60
RECORDINGS = {
    "corridor": ("karlskrona-malmo-arrivals-2025-10-06.jsonl.gz", "--network", "karlskrona-malmo"),
    "Sweden": ("all-arrivals-2025-10-06.jsonl.gz",),
}
WAYS = BROKER, HTTP = "at the broker", "through GET /api/plan"
DELAY = 600
STEP = 5
POLL_SECONDS = 0.005

Latencies = dict[str, list[float]]


def delays(area: Area, now: int) -> Iterator[Delay]:
    """One every `STEP` seconds, each at the next stop of another train that is under way."""
    chance, calendar, taken = random.Random(0), Calendar(area), set()
    while True:
        runs = calendar.starting(now - calendar.longest_run, now + HOUR)
        ahead = [r for r in runs if r.calls[1:] and r.departure(-2) > now + 120]
        fresh = [run for run in ahead if run.start <= now and run.key not in taken]
        run = chance.choice(sorted(fresh or ahead, key=lambda run: run.key))
        taken.add(run.key)
        call = next(call for n, call in enumerate(run.calls) if run.departure(n) > now + 120)
        train, date = run.key
        yield Delay(
            id=f"late {now}", time=now, train=train, date=date, station=call.station, seconds=DELAY
        )
        now += STEP


def measure(bench: Bench, recorded: list[Event], now: int, rounds: int, pause: float) -> Latencies:
    """In milliseconds. Between two delays the recording goes on, and the search has `pause` s."""
    answers, sender, chance = Answers(bench), bench.broker.watch(), random.Random(0)
    found: Latencies = {way: [] for way in WAYS}
    for way, delay in zip(WAYS * rounds, delays(bench.area, now), strict=False):
        due = [event for event in recorded if event.time <= delay.time]
        recorded = [event for event in recorded if event.time > delay.time]
        if applied := bench.apply(due):
            answers.first_covering(applied)
        time.sleep(pause * chance.uniform(0.5, 1.5))
        answers.collect()
        sent = time.monotonic()
        if way == BROKER:
            sender.send(bench.topics.events("benchmark"), event_json(delay))
            received = answers.first_covering(applied + 1)
        else:
            received = _through_http(bench, delay, applied + 1)
        found[way].append(1000 * (received - sent))
    return found


def _through_http(bench: Bench, delay: Delay, applied: int) -> float:
    http, headers = bench.service.http, {"Content-Type": "application/json"}
    http.post("/api/events", content=event_json(delay), headers=headers).raise_for_status()
    while int(HEAD.search(http.get("/api/plan").content)[3]) < applied:
        time.sleep(POLL_SECONDS)
    return time.monotonic()


def measure_recording(release: Release, name: str, rounds: int, pause: float) -> Latencies:
    """Each release imports the recording for itself."""
    file, *options = RECORDINGS[name]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "area")
        source = DATA / "sweden" / file
        release.dispatcher("import", "trafikverket", source, *options, "--output", folder)
        area = read_area(folder)
        recorded = list(map(parse_event, (folder / "events.jsonl").read_bytes().splitlines()))
        with bench_for(area, release=release, served=folder) as bench:
            found = measure(bench, recorded, area.instant(DAY, MOMENT), rounds, pause)
            trains, memory = bench.service.metric("dispatcher_trains"), bench.service.memory()
    print(f"{name}, {release.name}: {trains:.0f} trains in the plan, {memory / 1e6:.0f} MB")
    show_latencies(found)
    return found


def show_latencies(found: Latencies) -> None:
    for way, values in found.items():
        median, worst = np.percentile(values, [50, 99])
        figure = f"{median:.0f} ms; 99th percentile {worst:.0f} ms, {worst / median:.1f}-fold"
        show(f"  median of {len(values)}, {way}", figure, "at most 3-fold")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--rounds", type=int, default=30, help="delays for each of the two ways")
    parser.add_argument("--pause", type=float, default=0.5, help="mean seconds between delays")
    add_option(parser)
    chosen = parser.parse_args()
    if chosen.short:
        area = read_area(MEET)
        with bench_for(area) as bench:
            show_latencies(measure(bench, [], area.instant(DAY, MOMENT), 1, 0))
        return
    if not (DATA / "sweden").is_dir():
        parser.error(f"{DATA / 'sweden'} is missing; it is to hold the recorded day")
    ours = {n: measure_recording(PRESENT, n, chosen.rounds, chosen.pause) for n in RECORDINGS}
    for way in WAYS:
        growth = np.median(ours["Sweden"][way]) / np.median(ours["corridor"][way])
        show(f"Sweden against the corridor, {way}", f"{growth:.1f}-fold", "at most 2-fold")
    if chosen.against:
        with checked_out(chosen.against) as release:
            theirs = measure_recording(release, "corridor", chosen.rounds, chosen.pause)
        for way in WAYS:
            medians = np.median(ours["corridor"][way]), np.median(theirs[way])
            show_ratio(f"corridor, {way}", *medians, release.name, "at most 0.75")


if __name__ == "__main__":
    main()
