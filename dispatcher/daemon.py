"""A running service with all that surrounds it: store, broker, HTTP and signals."""

import asyncio
import signal
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from dataclasses import dataclass

import structlog

from dispatcher.service.service import Service
from dispatcher.service.settings import Planning, Settings
from dispatcher.service.solving.child import Child
from dispatcher.service.watchdog import exit_on_hang
from dispatcher.web.address import listen, url_of
from dispatcher.web.server import serving
from events.journal import Journal, Suspects
from events.mqtt.embedded import embedded_broker, free_port
from infrastructure.area import Area
from models.errors import InputError

log = structlog.get_logger()

_USUAL_BROKER_PORT = 1883


@dataclass(frozen=True)
class Daemon:
    service: Service
    url: str
    ended: asyncio.Task[None]


@asynccontextmanager
async def running(
    area: Area, settings: Settings, worker: Child | None = None
) -> AsyncIterator[Daemon]:
    """The service starts on entry, and has drained on exit."""
    async with AsyncExitStack() as stack:
        journal = stack.enter_context(Journal(settings.state, area.name))
        suspects = stack.enter_context(closing(Suspects(settings.state)))
        listener = stack.enter_context(listen(settings.http))
        broker = settings.broker
        if broker is None:
            broker = await stack.enter_async_context(embedded_broker(free_port(_USUAL_BROKER_PORT)))
        service = Service(area, settings, broker, journal, suspects)
        ended = asyncio.create_task(service.run(worker))
        try:
            await stack.enter_async_context(serving(service, listener))
            url = url_of(listener)
            log.info("listening", http=url, broker=str(broker), state=str(settings.state))
            await _warn_of_licence(settings.planning)
            yield Daemon(service, url, ended)
        finally:
            service.stop()
            await ended


async def _warn_of_licence(planning: Planning) -> None:
    if planning.verify and planning.verify_solver != "highs":
        from models.exact.mip.licence import gurobi_notice

        if notice := await asyncio.to_thread(gurobi_notice):
            log.warning("Gurobi's licence is restricted", notice=notice)


async def serve(
    read_area: Callable[[], Area], settings_for: Callable[[str], Settings], worker: Child
) -> None:
    """Run until SIGTERM or Ctrl-C. SIGHUP reads the area again."""
    stop, reload = asyncio.Event(), asyncio.Event()
    on_signals(stop.set, "SIGTERM", "SIGINT")
    on_signals(reload.set, "SIGHUP")
    area = read_area()
    async with running(area, settings_for(area.name), worker) as daemon:
        daemon.ended.add_done_callback(lambda _: stop.set())
        reloading = asyncio.create_task(_keep_reloading(daemon.service, read_area, reload))
        watchdog = asyncio.create_task(exit_on_hang())
        await stop.wait()
        reloading.cancel()
        watchdog.cancel()
        log.info("stopping")


def on_signals(action: Callable[[], object], *names: str) -> None:
    for name in names:
        # Windows has neither SIGHUP nor handlers in the event loop.
        with suppress(AttributeError, NotImplementedError):
            asyncio.get_running_loop().add_signal_handler(getattr(signal, name), action)


async def _keep_reloading(
    service: Service, read_area: Callable[[], Area], asked: asyncio.Event
) -> None:
    while await asked.wait():
        asked.clear()
        try:
            await service.take_up(await asyncio.to_thread(read_area))
        except InputError as error:
            log.error("the area stays as it was", cause=str(error))
        else:
            log.info("area read again")
