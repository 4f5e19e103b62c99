"""Assembles the parts of the daemon, runs them, and drains them at the end."""

import asyncio
import gc
import pickle
import time
from collections.abc import Coroutine, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import structlog

from dispatcher.forecasting import Experience
from dispatcher.service.broker_watch import BrokerWatch, stored_session
from dispatcher.service.bulletin import Bulletin
from dispatcher.service.health import NEIGHBOURS, PLANNER, STORE, Health
from dispatcher.service.intake import Intake, Message
from dispatcher.service.memory import return_free_memory
from dispatcher.service.metrics import Metrics
from dispatcher.service.notices import Rejection, Status, Vitals
from dispatcher.service.settings import Settings
from dispatcher.service.solving.child import Child
from dispatcher.service.solving.errands import Errands
from dispatcher.service.solving.messages import Begin
from dispatcher.service.solving.supervisor import Supervisor
from dispatcher.service.store import Store
from dispatcher.service.streams.cores import CoreStream, load_live_core
from dispatcher.service.streams.stream import Stream
from dispatcher.service.streams.traffic import TrafficStream, recover_state
from events.feeds.neighbours.following import follow_neighbours
from events.journal import Journal, Suspects
from events.mqtt.address import Broker
from events.mqtt.link import Channels, Link
from events.topics import TRAFFIC, Topics, core_stream, level
from infrastructure.area import Area
from infrastructure.area.limits import DAY
from models.errors import InputError

log = structlog.get_logger()

FORECAST = "forecast"
BATCH = 200
SNAPSHOT_EVENTS = 2000
SNAPSHOT_SECONDS = 300
MOST_EVENTS_KEPT = 10_000_000
_DRAIN_SECONDS = 5
_WHAT_IF = "dispatcher.service.solving.what_if:answer"


class Service:
    def __init__(
        self, area: Area, settings: Settings, broker: Broker, journal: Journal, suspects: Suspects
    ) -> None:
        self.area, self.settings = area, settings
        self._pickled_area = pickle.dumps(area)
        self.topics = Topics(area.name)
        self.metrics = Metrics()
        self.health = Health()
        self.is_stopping = False
        self.link = _link(broker, settings, self.topics, journal)
        self._store = Store(journal, self.health)
        self._broker_watch = BrokerWatch(
            self.link, self._store, self.health, self.metrics, lambda: self.area.network.timezone
        )
        self.bulletin = Bulletin(self.topics, self.link.outbox, self._store, self.metrics)
        self._experience = Experience.load(journal.record(FORECAST))
        self._supervisor = Supervisor(
            settings.planning, self.bulletin, self.health, self.metrics, self._experience
        )
        state = recover_state(journal, area, settings.clock)
        self.traffic = TrafficStream(
            state, settings.clock, self._supervisor, self.bulletin, self.metrics
        )
        self.intake = Intake(self._store, suspects, self.metrics, self._open, self._reject)
        self._streams: dict[str, Stream] = {TRAFFIC: self.traffic}
        self._unrecovered_cores = set(journal.streams()) - {TRAFFIC}
        self._what_ifs = Errands(settings.planning.hang_limit)
        self._core_plans = Errands(settings.planning.hang_limit)
        self._tasks: list[asyncio.Task[None]] = []
        self._stop = asyncio.Event()
        self._started = time.monotonic()
        self._was_ready = False
        self.health.on_change = self._supervisor.on_start = self._publish_status
        self.link.on_change = self._note_link
        self.link.on_leftovers = self._clear_leftovers
        self._watch_gauges()
        self._note_link()

    @property
    def is_ready(self) -> bool:
        return not self.obstacles()

    def obstacles(self) -> dict[str, str]:
        """Why the service is not ready, by part."""
        found = {}
        if self.is_stopping:
            found["service"] = "stopping"
        if not self._supervisor.has_started:
            found[PLANNER] = "starting"
        if self._unrecovered_cores:
            found["cores"] = "recovering"
        if not self.link.is_connected:
            cause = self.link.complaint and f": {self.link.complaint}"
            found["broker"] = f"not connected to {self.link.broker}{cause}"
        return found | self.health.faults

    def now(self) -> int:
        """The time on the service's clock."""
        state = self.traffic.state
        if self.settings.clock == "wall":
            return int(time.time())
        return state.time(int(time.time()))

    def vitals(self) -> Vitals:
        now, published, last = time.monotonic(), self.bulletin.published, self.traffic.last_report
        return Vitals(
            area=self.area.name,
            ready=self.is_ready,
            faults=self.obstacles(),
            alarms=self._broker_watch.alarms,
            clock=self.settings.clock,
            broker_connected=self.link.is_connected,
            events_applied=self.traffic.state.events_applied,
            revision=self.bulletin.revision,
            plan_stale=self.bulletin.is_stale,
            plan_age=None if published is None else round(now - published, 3),
            feed_age=None if last is None else round(now - last, 3),
            verification=self.bulletin.bound,
        )

    async def what_if(self, events: Sequence[bytes]) -> bytes:
        """The answer as JSON. Raises InputError or ErrandError."""
        answer: bytes = await self._what_ifs.run(_WHAT_IF, self._begin(), list(events))
        return answer

    async def take_up(self, area: Area) -> None:
        """Carry on with a changed network or timetable."""
        if area.name != self.area.name:
            raise InputError(f'the area was "{self.area.name}"; a new name needs a new service')
        async with self._store.turn:
            self.traffic.move_to(area)
            self.area, self._pickled_area = area, pickle.dumps(area)
            self._supervisor.replace()
            await self._save_snapshots()

    def stop(self) -> None:
        self._stop.set()

    async def run(self, worker: Child | None = None) -> None:
        """Until `stop`. An error in any part ends it too, as half a service would mislead."""
        link = self._spawn(self.link.run())
        self._spawn(self._supervisor.run(self._begin, worker))
        self._spawn(self._keep_house())
        self._spawn(self._consume())
        self._spawn(self._broker_watch.keep_saving())
        report = partial(self.health.report, NEIGHBOURS)
        self._spawn(follow_neighbours(lambda: self.area, self.link.broker, report))
        try:
            await self._stop.wait()
            self.is_stopping = True
            self.bulletin.wake_watchers()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._drain(), _DRAIN_SECONDS)
            self.link.close()
            await asyncio.wait([link], timeout=_DRAIN_SECONDS if self.link.is_connected else 0)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._broker_watch.save(), 1)
        finally:
            for task in self._tasks:
                task.cancel()
            results = await asyncio.gather(*self._tasks, return_exceptions=True)
            await asyncio.gather(self._what_ifs.close(), self._core_plans.close())
            self._store.close()
        for result in results:
            if isinstance(result, Exception):
                raise result

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        task.add_done_callback(lambda _: self.stop())
        self._tasks.append(task)
        return task

    def _begin(self) -> Begin:
        settings, state = self.settings, self.traffic.snapshot()
        return Begin(
            self._pickled_area, settings.clock, settings.planning, state, self.bulletin.stored
        )

    async def _consume(self) -> None:
        # What is not taken before the end stays with the broker, unacknowledged.
        while not self.is_stopping:
            batch = await self.link.inbox.take(BATCH)
            if self.is_stopping:
                return
            stream_of = self.topics.stream_of
            await self.intake.take(
                [Message(stream_of(d.topic), d.topic, d.payload, d.received) for d in batch]
            )
            for delivery in batch:
                delivery.acknowledge()

    async def _open(self, name: str) -> Stream:
        """Call it with the store's turn."""
        if name not in self._streams:
            live = await asyncio.to_thread(load_live_core, name.removeprefix(core_stream("")))
            stream = CoreStream(live, self._store, self._core_plans, self.bulletin, self.metrics)
            await stream.recover()
            self._streams[name] = stream
            self._spawn(stream.keep_planning())
            self._spawn(stream.keep_following_trains())
        return self._streams[name]

    async def _keep_house(self) -> None:
        for name in sorted(self._unrecovered_cores):
            try:
                async with self._store.turn:
                    await self._open(name)
            except InputError as error:
                log.error("a stored core cannot be opened", stream=name, cause=str(error))
            self._unrecovered_cores.remove(name)
            self._publish_status()
        # Beginning with a snapshot keeps recovery short even if the service never runs for long.
        saved, saved_at = -SNAPSHOT_EVENTS, time.monotonic()
        while True:
            await asyncio.sleep(1)
            unsaved = self.intake.journalled - saved
            is_overdue = time.monotonic() - saved_at > SNAPSHOT_SECONDS
            if unsaved >= SNAPSHOT_EVENTS or (unsaved and is_overdue):
                async with self._store.turn:
                    saved, saved_at = self.intake.journalled, time.monotonic()
                    await self._save_snapshots()
                oldest = time.time() - self.settings.retention_days * DAY
                await self._store.do(
                    partial(Journal.prune, received_before=oldest, most_events=MOST_EVENTS_KEPT)
                )
                return_free_memory()

    async def _save_snapshots(self) -> None:
        for name, stream in self._streams.items():
            await self._store.do(
                partial(Journal.save_snapshot, stream=name, data=stream.snapshot())
            )
        await self._save_experience()

    async def _save_experience(self) -> None:
        records = {FORECAST: self._experience.dump()}
        await self._store.do(partial(Journal.save_records, records=records))

    async def _drain(self) -> None:
        """Finish the batch in hand, and publish the plan that answers it."""
        async with self._store.turn:
            await self._save_snapshots()
        with self.bulletin.watching() as changed:
            while self.bulletin.is_behind and self._supervisor.has_started:
                if self.health.halts:
                    return
                await changed.wait()
                changed.clear()
        await self._save_experience()

    def _reject(self, rejection: Rejection) -> None:
        self.link.outbox.notify(self.topics.rejected, rejection.encode())

    def _note_link(self) -> None:
        self._broker_watch.look()
        self.bulletin.show_alarms(self._broker_watch.alarms)
        self.bulletin.plan_topics.update_index()
        self._publish_status()

    def _clear_leftovers(self, topics: set[str]) -> None:
        self.bulletin.plan_topics.clear_leftovers(topics, self.bulletin.trains)

    def _publish_status(self) -> None:
        if self.is_stopping:
            return
        faults, alarms = self.health.faults, self._broker_watch.alarms
        has_started = self._supervisor.has_started and not self._unrecovered_cores
        if halts := self.health.halts:
            self.bulletin.mark_stale("; ".join(halts))
        elif has_started:
            self.bulletin.mark_fresh()
        if faults or has_started:
            status = Status(state="degraded" if faults else "online", faults=faults, alarms=alarms)
            self.link.outbox.retain(self.topics.status, status.encode())
        if self.is_ready and not self._was_ready:
            self._was_ready = True
            # What start-up made lives for ever. Scanning it again would pause the loop.
            gc.freeze()
            log.info("ready", area=self.area.name, events=self.traffic.state.events_applied)
        self.bulletin.wake_watchers()

    def _watch_gauges(self) -> None:
        def age(since: float | None) -> float:
            return time.monotonic() - (since or self._started)

        metrics = self.metrics
        metrics.ready.set_function(lambda: self.is_ready)
        metrics.connected.set_function(lambda: self.link.is_connected)
        metrics.waiting.set_function(lambda: len(self.link.inbox))
        metrics.plan_age.set_function(lambda: age(self.bulletin.published))
        metrics.plan_stale.set_function(lambda: self.bulletin.is_stale)
        metrics.feed_age.set_function(lambda: age(self.traffic.last_report))
        metrics.journal_size.set_function(self._store.journal.size)
        metrics.journal_writable.set_function(lambda: STORE not in self.health.faults)


def _link(broker: Broker, settings: Settings, topics: Topics, journal: Journal) -> Link:
    client_id = settings.client_id or f"dispatcher-{level(topics.area)}"
    channels = Channels(
        inputs=topics.inputs,
        status=topics.status,
        last_will=Status(state="offline").encode(),
        probe=topics.probe(client_id),
        owned=topics.indexed,
        extras=(topics.delta, topics.actions),
    )
    return Link(broker, client_id, channels, stored_session(journal))
