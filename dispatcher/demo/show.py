"""Runs the demo from start to end."""

import asyncio
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console
from rich.live import Live

from dispatcher.daemon import on_signals, running
from dispatcher.demo.screen import Screen, tell
from dispatcher.demo.story import Story
from dispatcher.demo.traffic import Traffic
from dispatcher.service.logs import configure_logs
from dispatcher.service.service import Service
from dispatcher.service.settings import Http, Planning, Settings
from events.mqtt.embedded import embedded_broker
from events.mqtt.publisher import Publisher

_FRAME_SECONDS = 0.5
_SEARCH_SECONDS = 0.3
# In plain output an incident is told once, so the search gets this long to finish its answer.
_SETTLE_SECONDS = 1.5


@dataclass(frozen=True)
class Script:
    start: int
    seed: int
    duration: float | None
    """Real seconds, from when the service is ready."""
    disturbances: int | None


async def show(story: Story, script: Script, http: Http, open_page: bool) -> None:
    console = Console(soft_wrap=True)
    teller = _Teller(story, console)
    configure_logs("warning")
    stop = asyncio.Event()
    on_signals(stop.set, "SIGINT", "SIGTERM", "SIGHUP")
    async with AsyncExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="dispatcher-demo-"))
        # Not on the usual port, where a real feed might find it.
        broker = await stack.enter_async_context(embedded_broker())
        planning = Planning(strategy=story.strategy, time_limit=_SEARCH_SECONDS)
        settings = Settings(Path(folder), broker, clock="events", planning=planning, http=http)
        daemon = await stack.enter_async_context(running(story.area, settings))
        story.url = daemon.url
        console.print(f"The page is at {story.url}, and the broker at {broker}", markup=False)
        playing = _play(story, script, daemon.service, open_page)
        tasks = [asyncio.create_task(playing), asyncio.create_task(teller.run())]
        for task in (*tasks, daemon.ended):
            task.add_done_callback(lambda _: stop.set())
        await stop.wait()
        await _end(tasks)
    teller.conclude()


async def _play(story: Story, script: Script, service: Service, open_page: bool) -> None:
    async with Publisher(service.link.broker) as publisher:
        traffic = Traffic(story, service, publisher, script.start)
        await traffic.set_clock()
        with service.bulletin.watching() as changed:
            while not service.is_ready:
                await changed.wait()
                changed.clear()
        if open_page:
            threading.Thread(target=webbrowser.open, args=[story.url], daemon=True).start()
        with suppress(TimeoutError):
            async with asyncio.timeout(script.duration):
                await traffic.run(script.seed, script.disturbances)


async def _end(tasks: list[asyncio.Task[None]]) -> None:
    for task in tasks:
        task.cancel()
    for result in await asyncio.gather(*tasks, return_exceptions=True):
        if isinstance(result, Exception):
            raise result


class _Teller:
    """A live screen on a terminal, and plain lines anywhere else."""

    def __init__(self, story: Story, console: Console) -> None:
        self._story, self._console = story, console
        self._told = 0

    async def run(self) -> None:
        story = self._story
        if self._console.is_terminal and not self._console.is_dumb_terminal:
            with Live(Screen(story), auto_refresh=False, screen=True) as live:
                # Again, so that records go through the screen's own standard error.
                configure_logs("warning")
                await _repeat(live.refresh)
        await _repeat(lambda: self._tell_until(story.now - _SETTLE_SECONDS * story.speed))

    def conclude(self) -> None:
        story = self._story
        self._tell_until(float("inf"))
        plans = story.plan.revision if story.plan else 0
        print(f"{len(story.incidents)} disturbances, {story.events} events, {plans} plans")

    def _tell_until(self, time: float) -> None:
        incidents = self._story.incidents
        while self._told < len(incidents) and incidents[self._told].time <= time:
            self._console.print(*tell(self._story, incidents[self._told]), sep="\n")
            self._told += 1


async def _repeat(action: Callable[[], None]) -> None:
    while True:
        action()
        await asyncio.sleep(_FRAME_SECONDS)
