"""The service's memory over a simulated week, with a plan for every quarter of an hour."""

import datetime as dt
from itertools import groupby

from benchmarks.figures import show
from benchmarks.serving.bench import Answers, area_for, bench_for, parser_for
from benchmarks.serving.workload import HOUR, stream
from events.schemas import Tick
from infrastructure.area.limits import DAY

# The week in which Europe's clocks go forward.
FIRST_DAY = dt.date(2026, 3, 25)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--days", type=int, default=7)
    chosen = parser.parse_args()
    area = area_for(chosen.short)
    days, step = (2, 6 * HOUR) if chosen.short else (chosen.days, HOUR // 4)
    start = area.instant(FIRST_DAY, 0)
    memory = []
    with bench_for(area, "--time-limit", 0.1) as bench:
        answers = Answers(bench)
        for number, part in groupby(stream(area, start), lambda e: (e.time - start) // step):
            end = start + (number + 1) * step
            bench.send([*part, Tick(id=f"tick {number}", time=end - 1)])
            # Not just any later time: the plan from before the first event is for today.
            answers.first(lambda answer, end=end: answer.now == end - 1)
            if (end - start) % DAY == 0:
                memory.append(bench.service.memory())
                applied = bench.service.status()["events_applied"]
                show(f"after day {len(memory)}, {applied} events", f"{memory[-1] / 1e6:.1f} MB")
                if len(memory) == days:
                    break
        show("solvers replaced", f"{bench.service.metric('dispatcher_solver_restarts_total'):.0f}")
        show("failed plans", f"{bench.service.metric('dispatcher_plan_failures_total'):.0f}")
        for line in bench.service.log.read_text().splitlines():
            if '"level":"error"' in line:
                print(line)
    growth = max(memory[1:]) / memory[0] - 1
    show("growth after the first day", f"{growth:+.1%}", "less than 10%")


if __name__ == "__main__":
    main()
