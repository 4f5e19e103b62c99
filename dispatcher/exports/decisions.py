"""Who decided what in a plan, as CSV."""

import csv
import io
from collections.abc import Iterator
from typing import NamedTuple

from infrastructure.area.reading.tables import guard
from infrastructure.plan import Plan
from infrastructure.plan.times import iso

COLUMNS = ("by", "decision", "kind", "text", "trains", "section", "from", "until", "id")


class _Decision(NamedTuple):
    by: str | None
    decision: str
    kind: str
    text: str
    trains: tuple[str, ...]
    section: str | None = None
    start: int | None = None
    until: int | None = None
    id: str | None = None


def decisions_csv(plan: Plan) -> bytes:
    """A row for each answered action, lock, restriction and cancellation that the plan lists."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(COLUMNS)
    for each in _decisions(plan):
        words = each.by, each.decision, each.kind, each.text, ", ".join(each.trains), each.section
        times = ("" if t is None else iso(t, plan.timezone) for t in (each.start, each.until))
        writer.writerow((*(guard(word or "") for word in words), *times, guard(each.id or "")))
    return text.getvalue().encode()


def _decisions(plan: Plan) -> Iterator[_Decision]:
    for a in (*plan.actions, *plan.closed_actions):
        if a.by or a.status in ("accepted", "rejected"):
            answer = "rejected" if a.status == "rejected" else "accepted"
            yield _Decision(a.by, answer, a.kind, a.text, a.trains, a.section, a.due, None, a.id)
    for word, listed in (("lock", plan.locks), ("restriction", plan.restrictions)):
        for n in listed:
            yield _Decision(
                n.by, word, n.kind, n.text, n.trains, n.section, n.start, n.until, n.event
            )
    for c in plan.cancelled:
        stops = ", ".join(stop.station for stop in c.stops)
        text = f"{c.train} does not run" if c.whole else f"{c.train} does not serve {stops}"
        yield _Decision(c.by, "cancellation", "train" if c.whole else "stops", text, (c.train,))
