"""`dispatcher demo`: everything at once, with no set-up."""

from typing import Annotated

import typer

from dispatcher.cli import options
from models.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    area: Annotated[str, typer.Option(help="A folder or a built-in area.")] = "karlskrona-malmo",
    strategy: options.Strategy = "search",
    speed: Annotated[
        float, typer.Option(min=1, max=3600, help="Simulated seconds per second.")
    ] = 30,
    start: Annotated[str, typer.Option(help="The simulated time of day.")] = "07:00",
    duration: Annotated[
        float | None, typer.Option(min=0, help="Stop after this many real seconds.")
    ] = None,
    disturbances: Annotated[
        int | None, typer.Option(min=1, help="Stop once this many have been answered.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Chooses the disturbances.")] = 0,
    http: options.HttpAddress = None,
    token_file: options.TokenFile = None,
    users_file: options.UsersFile = None,
    open_page: Annotated[
        bool | None,
        typer.Option(
            "--open/--no-open",
            envvar="DISPATCHER_OPEN",
            help="Open the page in a browser. Default: when run on a desktop's terminal.",
        ),
    ] = None,
) -> None:
    """Run a broker, the service and simulated trains, and show disturbances being answered."""
    import asyncio
    import datetime as dt

    from dispatcher.demo.show import Script, show
    from dispatcher.demo.story import Story
    from infrastructure.area import read_area
    from infrastructure.area.reading.cells import parse_clock

    web = options.http_from(http, token_file, users_file)
    options.check_strategy(strategy)
    try:
        clock = parse_clock(start)
    except ValueError:
        raise InputError(f'--start "{start}" is not a time of day such as 07:00') from None
    loaded = read_area(area)
    today = dt.datetime.now(loaded.network.zone).date()
    date = min(filter(None, loaded.timetable.by_date), default=today)
    opens = _has_desktop() if open_page is None else open_page
    script = Script(loaded.instant(date, clock), seed, duration, disturbances)
    asyncio.run(show(Story(loaded, strategy, speed), script, web, opens))


def _has_desktop() -> bool:
    """Without one, Python would start a text browser in the demo's own terminal."""
    import os
    import sys

    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return sys.stdout.isatty() and (sys.platform != "linux" or bool(has_display))
