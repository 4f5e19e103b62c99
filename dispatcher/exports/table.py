"""A plan as CSV."""

import csv
import io

from infrastructure.area import Network
from infrastructure.area.reading.tables import guard
from infrastructure.plan import Plan
from infrastructure.plan.times import iso

COLUMNS = (
    *("train", "date", "section", "block", "track", "enter", "leave"),
    *(
        "stop",
        "planned_track",
        "planned_arrival",
        "planned_departure",
        "arrival_delay",
        "departure_delay",
    ),
)


def plan_csv(plan: Plan, network: Network, lines: bool = False) -> bytes:
    """A row per train and station, and with `lines` one per block too."""

    def moment(time: int | None) -> str:
        return "" if time is None else iso(time, plan.timezone)

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    writer.writerows(
        (
            *(guard(train.train), train.date, guard(move.section), move.block, guard(move.track)),
            *(moment(move.enter), moment(move.leave), "yes" if move.stop else "no"),
            guard(move.planned_track or ""),
            *(moment(move.planned_arrival), moment(move.planned_departure)),
            *(_delay(move.enter, move.planned_arrival), _delay(move.leave, move.planned_departure)),
        )
        for train in plan.trains
        for move in train.movements
        if lines or move.section not in network.line
    )
    return text.getvalue().encode()


def _delay(time: int | None, planned: int | None) -> int | None:
    return None if time is None or planned is None else time - planned
