"""Winds an area's recorded events forward to a moment."""

import datetime as dt
from pathlib import Path

from dispatcher.loop import Loop
from dispatcher.pacing import Pace, PacedLoop
from events.schemas import EventError, Tick, parse_event
from infrastructure.area import Area
from infrastructure.area.limits import YEARS
from models.errors import InputError
from models.files import read_lines


def wind(
    loop: Loop, events: Path | None, at: str | None, work_limit: int | None = None
) -> list[str]:
    """By default, to the last event. Returns why each refused event was refused.

    With a work limit, plans are made on the way, as in a replay.
    """
    area = loop.state.area
    recorded = []
    for number, line in read_lines(events) if events else ():
        try:
            recorded.append((number, parse_event(line)))
        except EventError as error:
            raise InputError(f"{events}, line {number}: {error}") from None
    if at is None and not recorded:
        raise InputError("there are no events to tell the time: give --at")
    times = sorted(event.time for _, event in recorded)
    until = (
        times[-1] if at is None else _moment(at, area, times[len(times) // 2] if times else None)
    )
    driver = loop if work_limit is None else PacedLoop(loop, Pace(work_limit=work_limit))
    refusals = []
    for number, event in recorded:
        try:
            if event.time <= until:
                driver.apply(event)
        except EventError as error:
            refusals.append(f"{events}, line {number}: {error}")
    if loop.state.now != until:
        driver.apply(Tick(id="export", time=until, jump=loop.state.now is None))
    return refusals


def _moment(text: str, area: Area, middle: int | None) -> int:
    """A time with no date is on the day of the `middle` of the recording."""
    zone = area.network.zone
    try:
        if middle is not None and len(text) <= len("00:00:00") and ":" in text:
            day = dt.datetime.fromtimestamp(middle, zone).date()
            moment = dt.datetime.combine(day, dt.time.fromisoformat(text.zfill(5)), zone)
        else:
            moment = dt.datetime.fromisoformat(text)
        if moment.year not in YEARS:
            raise ValueError
    except ValueError:
        raise InputError(f'--at "{text}" is not a time such as 2026-03-14T08:30') from None
    return int((moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp())
