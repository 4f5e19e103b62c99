"""Sources repeat all that they know. This finds what is news, and takes back what is not so."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from events.schemas import (
    Arrival,
    Cancel,
    Departure,
    Event,
    Forecast,
    Lift,
    Lock,
    Retract,
    TrainRow,
)
from infrastructure.area import Row
from infrastructure.area.clock import format_clock

Slot = tuple[object, ...]
"""What a fact is about, such as one arrival of one train. A newer fact takes the slot."""


def news(
    facts: Mapping[Slot, Event],
    sent: dict[Slot, Event],
    now: int,
    still_holds: Callable[[Event], bool] = lambda _: False,
) -> Iterator[Event]:
    """The events that turn `sent` into `facts`. `sent` is brought up to date as they are taken.

    A fact that has gone is withdrawn, unless it `still_holds`.
    """
    for slot in [slot for slot, old in sent.items() if slot not in facts and not still_holds(old)]:
        old = sent[slot]
        if isinstance(old, Cancel | Lock):
            yield Lift(id=f"{old.id}:lift", time=now, event=sent.pop(slot).id)
        elif isinstance(old, Arrival | Departure):
            yield Retract(id=f"{old.id}:retract", time=now, event=sent.pop(slot).id)
        elif isinstance(old, Forecast):
            withdrawn = {"id": f"{old.id}:end", "time": now, "arrival": None, "departure": None}
            yield sent.pop(slot).model_copy(update=withdrawn | {"passed": None})
    for slot, event in facts.items():
        before = sent.get(slot)
        if before is None or _differs(before, event):
            sent[slot] = event
            if before and isinstance(event, Arrival | Departure):
                event = event.model_copy(update={"corrects": before.id})
            yield event


def train_rows(rows: Sequence[Row]) -> tuple[TrainRow, ...]:
    """For an `add_train`."""
    return tuple(
        TrainRow(
            station=row.station,
            arrival=None if row.arrival is None else format_clock(row.arrival),
            departure=None if row.departure is None else format_clock(row.departure),
            track=row.track,
            stop=row.stop,
            min_run=row.min_run,
            min_dwell=row.min_dwell,
        )
        for row in rows
    )


def _differs(old: Event, new: Event) -> bool:
    """The id of a forecast or a cancellation holds the source's version, which alone is no news."""
    if isinstance(old, Forecast) and isinstance(new, Forecast):
        return (old.arrival, old.departure, old.passed) != (new.arrival, new.departure, new.passed)
    return old.id != new.id and not isinstance(new, Cancel | Lock)
