"""Kills the service and restarts the broker during a stream, and compares with a quiet run."""

import asyncio
import io
import random
import sys
import time
from itertools import islice
from typing import NamedTuple

from benchmarks.figures import show
from benchmarks.serving.bench import (
    Answers,
    Bench,
    area_for,
    bench_for,
    parser_for,
    quiet_run,
)
from benchmarks.serving.workload import DATE, HOUR, stream
from dispatcher.service.broker_watch import stored_session
from dispatcher.service.logs import configure_logs
from dispatcher.service.streams.traffic import recover_state
from dispatcher.state import dump_state
from events.journal import Journal, export_events
from events.schemas import Event, parse_event
from infrastructure.area import Area


class Tally(NamedTuple):
    accepted: int
    lost: int
    doubled: int
    is_same_state: bool
    revisions_rise: bool
    loss_alarms: int

    @property
    def is_perfect(self) -> bool:
        is_exact = not (self.lost or self.doubled or self.loss_alarms)
        return is_exact and self.is_same_state and self.revisions_rise


def survive(area: Area, count: int, kills: int, restarts: int, seed: int = 0) -> Tally:
    events = list(islice(stream(area, area.instant(DATE, 4 * HOUR)), count))
    expected, accepted = quiet_run(area, events)
    with bench_for(area, "--time-limit", 0.2) as bench:
        answers = Answers(bench)
        asyncio.run(_torment(bench, events, kills, restarts, random.Random(seed), answers))
        answers.first_covering(len(accepted))
        assert bench.service.stop() == 0
        revisions = [answer.revision for answer in answers.collect()]
        exported = io.BytesIO()
        export_events(bench.service.state, exported)
        with Journal(bench.service.state, area.name) as journal:
            final = recover_state(journal, area, "events")
            losses = stored_session(journal).losses
    ids = [parse_event(line).id for line in exported.getvalue().splitlines()]
    return Tally(
        accepted=len(accepted),
        lost=len({event.id for event in accepted} - set(ids)),
        doubled=max(len(ids), final.events_applied) - len(set(ids)),
        is_same_state=dump_state(final) == dump_state(expected),
        revisions_rise=revisions == sorted(revisions),
        loss_alarms=len(losses),
    )


async def _torment(
    bench: Bench,
    events: list[Event],
    kills: int,
    restarts: int,
    chance: random.Random,
    answers: Answers,
) -> None:
    """Each mishap strikes while the stream's next part is on its way through."""
    mishaps = ["kill"] * kills + ["restart"] * restarts
    chance.shuffle(mishaps)
    cuts = sorted(chance.sample(range(1, len(events)), len(mishaps)))
    parts = [events[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
    async with bench.publisher() as publisher:
        for part, mishap in zip(parts, mishaps, strict=False):
            sending = asyncio.create_task(publisher.send_all(bench.messages(part)))
            await asyncio.sleep(chance.uniform(0, len(part) / 2000))
            await asyncio.to_thread(_strike, bench, mishap, chance)
            await sending
            answers.collect()
        await publisher.send_all(bench.messages(parts[-1]))


def _strike(bench: Bench, mishap: str, chance: random.Random) -> None:
    if mishap == "restart":
        bench.broker.restart()
    else:
        bench.service.kill()
        bench.service.start()
    # One time in four, the next mishap comes in the middle of the recovery from this one.
    if chance.random() < 0.25:
        time.sleep(chance.uniform(0, 2))
    else:
        bench.service.wait_until_ready()


def main() -> None:
    configure_logs("error")
    parser = parser_for(__doc__)
    parser.add_argument("--events", type=int, default=20_000)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--restarts", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    chosen = parser.parse_args()
    sizes = (300, 1, 1) if chosen.short else (chosen.events, chosen.kills, chosen.restarts)
    tally = survive(area_for(chosen.short), *sizes, chosen.seed)
    print("{} events, {} kills of the service, {} restarts of the broker".format(*sizes))
    show(f"lost, of {tally.accepted} that a quiet run accepts", str(tally.lost), "0")
    show("doubled", str(tally.doubled), "0")
    show("alarms of lost events", str(tally.loss_alarms), "0")
    show("same state as the quiet run", str(tally.is_same_state), "True")
    show("revisions never went backwards", str(tally.revisions_rise), "True")
    sys.exit(not tally.is_perfect)


if __name__ == "__main__":
    main()
