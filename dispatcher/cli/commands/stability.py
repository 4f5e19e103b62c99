"""`dispatcher stability`: how well a clock-face timetable absorbs delays."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from dispatcher.cli import options
from models.errors import InputError

if TYPE_CHECKING:
    from dispatcher.stability.propagation import Delay

Value = TypeVar("Value")


def register(app: typer.Typer) -> None:
    app.command()(stability)


def stability(
    area: options.AreaArgument,
    period: Annotated[int, typer.Option(min=60, max=86_400, help="In seconds.")] = 3600,
    start: Annotated[
        str | None,
        typer.Option(metavar="HH:MM", help="Repeat the period from here; by default the busiest."),
    ] = None,
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="By default the busiest.")
    ] = None,
    delay: Annotated[
        list[str] | None,
        typer.Option(metavar="TRAIN:STATION:SECONDS", help="Follow this delay. May be repeated."),
    ] = None,
    periods: Annotated[int, typer.Option(min=1, max=100, help="How long to follow delays.")] = 4,
    reschedule: Annotated[
        bool, typer.Option("--reschedule", help="Also change orders and connections to suit.")
    ] = False,
    time_limit: Annotated[
        float, typer.Option(min=0, max=3600, help="Seconds for each step of the rescheduling.")
    ] = 5,
    as_json: Annotated[bool, typer.Option("--json", help="Print all findings as JSON.")] = False,
) -> None:
    """Cycle time, critical circuit, recovery times and delay propagation of a timetable."""
    from dispatcher.stability.report import assess_stability
    from dispatcher.stability.text import describe
    from infrastructure.area import read_area
    from infrastructure.area.reading.cells import parse_clock, parse_date

    if reschedule and not delay:
        raise InputError("--reschedule needs a --delay to work on")
    report = assess_stability(
        read_area(area),
        day=None if date is None else _parsed("--date", date, parse_date),
        period=period,
        start=None if start is None else _parsed("--start", start, parse_clock),
        delays=[_parsed("--delay", text, _delay) for text in delay or ()],
        periods=periods,
        reschedule_seconds=time_limit if reschedule else None,
    )
    print(json.dumps(report, ensure_ascii=False) if as_json else "\n".join(describe(report)))


def _parsed(option: str, text: str, parse: Callable[[str], Value]) -> Value:
    try:
        return parse(text)
    except ValueError as error:
        raise InputError(f'{option} "{text}": {error}') from None


def _delay(text: str) -> "Delay":
    from dispatcher.stability.propagation import Delay

    parts = text.rsplit(":", 2)
    if len(parts) != 3 or not parts[2].isdecimal() or int(parts[2]) > 86_400:
        raise ValueError("write TRAIN:STATION:SECONDS, such as 1007:Lu:600, with a day at most")
    return Delay(parts[0], parts[1], int(parts[2]))
