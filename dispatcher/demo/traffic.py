"""Simulated trains on one side of the broker, and the service on the other."""

import asyncio
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count

from dispatcher.cores.demo import Depot
from dispatcher.demo import blockage
from dispatcher.demo.screen import place_name
from dispatcher.demo.story import Incident, Story
from dispatcher.service.intake import Message
from dispatcher.service.service import Service
from dispatcher.simulation import Simulator, describe, random_disturbances
from dispatcher.state.transition import REPORTS
from events.mqtt.publisher import Publisher
from events.schemas import Accept, Closure, Event, EventError, SlowSection, Tick, event_json
from events.topics import TRAFFIC
from infrastructure.area import Area
from infrastructure.plan import parse_plan

HOUR = 3600
_STEP_SECONDS = 0.5
_PATIENCE = 30
_DISTURBANCES_PER_HOUR = 10
_DEPOT_CORE = "job-shop"


def disturbances(area: Area, start: int, seed: int, step: int) -> Iterator[tuple[int, list[Event]]]:
    """The end of each step of time, and what happens in it. The first comes almost at once."""
    coming = random_disturbances(area, start, start + 90, seed + 1, HOUR / 10, {"delay": 1})[:1]
    coming += filter(None, [blockage.blockage(area, start)])
    for hour in count(start, HOUR):
        coming += random_disturbances(area, hour, hour + HOUR, seed, _DISTURBANCES_PER_HOUR)
        coming.sort(key=lambda event: event.time)
        for until in (*range(hour + step, hour + HOUR, step), hour + HOUR):
            yield until, [event for event in coming if event.time <= until]
            coming = [event for event in coming if event.time > until]


class Traffic:
    """The clock waits for each answer, so a slow machine shows the same day, only slower."""

    def __init__(self, story: Story, service: Service, publisher: Publisher, start: int) -> None:
        self._story, self._service, self._publisher = story, service, publisher
        self._simulator = Simulator(story.area, start)
        self._depot = Depot()
        self._followed: bytes | None = None
        self._told_revision = 0
        self._own: str | None = None
        self._accepts_at: int | None = None
        service.traffic.on_event = self._note_event

    async def set_clock(self) -> None:
        """Before the planner is up, so that its first plan is for the start."""
        await self._hand_over([Tick(id="start", time=self._simulator.now)])

    async def run(self, seed: int, most_disturbances: int | None) -> None:
        story, start = self._story, self._simulator.now
        step = max(1, round(story.speed * _STEP_SECONDS))
        self._follow()
        # In one piece: with only their first reports in, the trains under way would look very late.
        await self._hand_over(self._simulator.advance(start))
        await self._advance(start)
        for until, events in disturbances(story.area, start, seed, step):
            began = time.monotonic()
            for event in events:
                await self._advance(event.time)
                await self._disturb(event)
            await self._advance(until)
            await self._answer_proposal()
            await self._work_depot()
            if most_disturbances and len(story.incidents) >= most_disturbances:
                return
            await asyncio.sleep(began + step / story.speed - time.monotonic())

    async def _hand_over(self, events: Sequence[Event]) -> None:
        """To the service itself, with no broker between."""
        messages = [Message(TRAFFIC, "demo", event_json(event), time.time()) for event in events]
        await self._service.intake.take(messages)

    async def _advance(self, until: int) -> None:
        self._follow()
        reports = self._simulator.advance(until)
        self._simulator.journeys.clear()
        await self._send([*reports, Tick(id=f"tick-{until}", time=until)])
        self._story.now = until
        self._follow()

    async def _disturb(self, event: Event) -> None:
        try:
            self._simulator.disturb(event)
        except EventError:
            # Its train has been cancelled from the page.
            return
        incident = Incident(event.time, self._describe(event))
        self._story.incidents.append(incident)
        self._own, sent = event.id, time.monotonic()
        if await self._send([event]):
            incident.seconds = time.monotonic() - sent
        self._follow()
        if event.id == blockage.EVENT:
            await self._await_proposals(incident)

    async def _await_proposals(self, incident: Incident) -> None:
        story = self._story
        with self._service.bulletin.watching() as changed, suppress(TimeoutError):
            async with asyncio.timeout(_PATIENCE):
                while story.plan and story.plan.held and not story.plan.proposals:
                    await changed.wait()
                    changed.clear()
                    self._follow()
        incident.proposals = story.plan.proposals if story.plan else ()
        self._accepts_at = incident.time + blockage.LEFT_TO_THE_VIEWER

    async def _answer_proposal(self) -> None:
        """For a viewer who has not, before the first of its trains is gone."""
        story = self._story
        offered = story.plan.proposals if story.plan else ()
        best = next((each for each in offered if each.event == blockage.EVENT), None)
        if self._accepts_at is None or best is None:
            return
        if story.now >= min(self._accepts_at, (best.due or 0) - story.speed * _STEP_SECONDS):
            self._accepts_at = None
            await self._send([Accept(id="demo-accepts", time=story.now, action=best.id, by="demo")])
            self._follow()

    def _note_event(self, event: Event) -> None:
        """What is reported on the page happens to the trains too."""
        if event.type not in REPORTS and event.id != self._own:
            with suppress(EventError):
                self._simulator.disturb(event)
            self._simulator.adopt(self._service.traffic.state)
            text = f"reported: {self._describe(event)}"
            offered = self._story.plan.proposals if self._story.plan else ()
            if answered := next((p for p in offered if p.id == getattr(event, "action", "")), None):
                self._accepts_at, text = None, f"{event.type}ed: {answered.text}"
            self._story.incidents.append(Incident(self._story.now, text, is_own=False))

    def _describe(self, event: Event) -> str:
        area = self._story.area
        text = describe(event, area)
        if isinstance(event, Closure | SlowSection):
            return text.replace(event.section, place_name(area.network, event.section), 1)
        return text

    async def _send(self, events: Sequence[Event]) -> bool:
        """Whether a plan came that includes them."""
        service, zone = self._service, self._story.area.network.zone
        topic = service.topics.events("simulator")
        await self._publisher.send_all((topic, event_json(event, zone)) for event in events)
        with service.bulletin.watching() as changed, suppress(TimeoutError):
            async with asyncio.timeout(_PATIENCE):
                while events[-1].id not in service.traffic.state.seen or service.bulletin.is_behind:
                    await changed.wait()
                    changed.clear()
                    if service.health.faults:
                        return False
                return True
        return False

    def _follow(self) -> None:
        bulletin = self._service.bulletin
        if bulletin.plan and bulletin.plan is not self._followed:
            self._followed, plan = bulletin.plan, parse_plan(bulletin.plan)
            self._simulator.follow(plan)
            new = [c for c in bulletin.changes if c["revision"] > self._told_revision]
            self._story.follow(plan, [change["text"] for change in new])
            self._told_revision = plan.revision

    async def _work_depot(self) -> None:
        if core_plan := self._service.bulletin.cores.get(_DEPOT_CORE):
            self._depot.saw(core_plan)
        if self._story.plan:
            topic = self._service.topics.core_events(_DEPOT_CORE)
            work = self._depot.events(self._story.plan)
            await self._publisher.send_all((topic, payload) for payload in work)
