"""`dispatcher serve`: the service."""

import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from dispatcher.cli import options
from dispatcher.cli.groups import with_groups
from dispatcher.service.settings import Planning, Settings, default_state
from models.errors import InputError

DAY = 86_400


class Clock(StrEnum):
    WALL = "wall"
    EVENTS = "events"


class Solver(StrEnum):
    GUROBI = "gurobi"
    HIGHS = "highs"


def register(app: typer.Typer) -> None:
    app.command()(with_groups(serve))


def _planning(text: str, *flags: str, **limits: Any) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel="Planning", **limits)


def serve(
    area: options.AreaArgument,
    broker: Annotated[
        str | None,
        typer.Option(help="mqtt://HOST:PORT, mqtts://, ws:// or wss://. Default: an embedded one."),
    ] = None,
    http: options.HttpAddress = None,
    state: Annotated[
        Path | None, typer.Option(help="The journal's folder. Default: one per area and user.")
    ] = None,
    clock: Annotated[
        Clock, typer.Option(help="With events, now is the latest event's time.")
    ] = Clock.WALL,
    retention_days: Annotated[
        float, typer.Option(min=1, max=36_500, help="How long the journal keeps an event.")
    ] = Settings.retention_days,
    token_file: options.TokenFile = None,
    users_file: options.UsersFile = None,
    allowed_host: Annotated[
        list[str] | None, typer.Option(help="A host name that HTTP answers to, beside loopback.")
    ] = None,
    log_level: Annotated[options.LogLevel, typer.Option()] = options.LogLevel.INFO,
    log_format: Annotated[
        options.LogFormat, typer.Option(help="Auto is text on a terminal, and else JSON.")
    ] = options.LogFormat.AUTO,
    strategy: options.Strategy = Planning.strategy,
    horizon: Annotated[
        int, _planning("Seconds to plan ahead.", min=60, max=DAY)
    ] = Planning.horizon,
    commit_window: Annotated[
        int, _planning("Decisions within this many seconds stay.", min=0, max=DAY)
    ] = Planning.commit_window,
    min_gain: Annotated[
        int, _planning("Seconds of delay that a change must save.", min=0, max=DAY)
    ] = Planning.min_gain,
    time_limit: Annotated[
        float, _planning("Seconds of search after a first answer.", min=0, max=3600)
    ] = Planning.time_limit,
    work_limit: Annotated[
        int | None,
        _planning(
            "Search nodes instead, for plans that repeat. Needs --clock events.", min=0, max=10**9
        ),
    ] = None,
    workers: Annotated[
        int | None, _planning("Search threads. Default: one per core.", min=1, max=256)
    ] = None,
    seed: Annotated[int, _planning("For the search.", min=0, max=2**31 - 1)] = 0,
    refresh: Annotated[
        float, _planning("On the wall clock, re-plan at least this often.", min=0.1, max=3600)
    ] = Planning.refresh,
    hang_limit: Annotated[
        float, _planning("Replace a solver that is silent this much too long.", min=2, max=3600)
    ] = Planning.hang_limit,
    verify: Annotated[bool, _planning("Bound each plan with an exact MIP.", "--verify")] = False,
    verify_solver: Annotated[Solver | None, _planning("Default: Gurobi if it may.")] = None,
    verify_time_limit: Annotated[
        float, _planning("Seconds for each MIP.", min=0.1, max=DAY)
    ] = Planning.verify_time_limit,
    client_id: Annotated[
        str | None,
        typer.Option(help="Names the session. Default: dispatcher-AREA.", rich_help_panel="Broker"),
    ] = None,
    *,
    login: options.BrokerLogin,
) -> None:
    """Run the service: events in over MQTT, revised timetables out."""
    import asyncio

    from dispatcher.service.launch import early_worker

    address = login.at(broker) if broker else None
    web = options.http_from(http, token_file, users_file, *allowed_host or ())
    options.check_strategy(strategy)
    if work_limit is not None and (clock is not Clock.EVENTS or verify):
        raise InputError("--work-limit needs --clock events, and does not go with --verify")
    planning = Planning(
        strategy=strategy,
        horizon=horizon,
        commit_window=commit_window,
        min_gain=min_gain,
        time_limit=time_limit,
        work_limit=work_limit,
        workers=workers,
        seed=seed,
        refresh=refresh,
        hang_limit=hang_limit,
        verify=verify,
        verify_solver=verify_solver.value if verify_solver else None,
        verify_time_limit=verify_time_limit,
    )

    def settings_for(name: str) -> Settings:
        return Settings(
            state=state or default_state(name),
            broker=address,
            client_id=client_id,
            clock="wall" if clock is Clock.WALL else "events",
            retention_days=retention_days,
            planning=planning,
            http=web,
        )

    async def run() -> None:
        async with early_worker() as worker:
            from dispatcher import daemon
            from dispatcher.service.logs import configure_logs
            from infrastructure.area import read_area

            configure_logs(log_level, log_format)
            await daemon.serve(lambda: read_area(area), settings_for, worker)

    # Until the service has handlers of its own, there is nothing to drain.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    asyncio.run(run())
