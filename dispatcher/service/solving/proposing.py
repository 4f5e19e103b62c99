"""Has proposals worked out in a process of their own, and adds them to each plan."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace

from dispatcher.loop import Loop
from dispatcher.proposals import is_worth_a_look, proposals
from dispatcher.service.solving.errands import ErrandError, Errands
from dispatcher.service.solving.messages import Begin
from dispatcher.service.solving.resuming import resume
from dispatcher.state import State, dump_state
from dispatcher.state.effects.proposals import is_open
from events.proposal_ids import PREFIX
from infrastructure.plan import Plan, plan_json
from infrastructure.plan.model import Proposal
from models.errors import InputError

# On the plan's clock. Reports alone change the costs slowly.
_REFRESH = 300
_PAUSE_AFTER_FAILURE = 30.0
# Even a look takes some milliseconds of the planning process, if trains are late.
_PAUSE_AFTER_A_LOOK = 2.0

Offers = tuple[Proposal, ...]


@dataclass(frozen=True)
class Found:
    premises: object
    offers: Offers
    is_final: bool
    failure: str | None = None


class Proposing:
    """`post` is called from another thread with each list that is found."""

    def __init__(self, begin: Begin, post: Callable[[Found], None]) -> None:
        self._begin, self._post = replace(begin, state=b"", plan=None, experience=None), post
        self._errands = Errands(begin.planning.hang_limit)
        self._thread: asyncio.AbstractEventLoop | None = None
        self._run: Future[None] | None = None
        self._offers: Offers = ()
        self._premises: object = None
        self._asked: int | None = None
        """The time of the plan that was last looked at. None if there has been news since."""
        self._resting_until = 0.0

    def note_news(self) -> None:
        self._asked = None

    def added_to(self, plan: Plan, loop: Loop) -> Plan:
        """Without those that events have overtaken since they were worked out."""
        if (premises := _premises(loop.state)) != self._premises:
            self._premises, self._offers, self._asked, self._resting_until = premises, (), None, 0
        self._offers = tuple(each for each in self._offers if is_open(loop.state, each.id))
        return replace(plan, proposals=self._offers) if self._offers else plan

    def start_if_needed(self, loop: Loop) -> None:
        plan = loop.planner.plan
        if (
            self._run
            or plan is None
            or loop.situation is None
            or plan.events_applied != loop.state.events_applied
        ):
            return
        is_fresh = self._asked is not None and abs(plan.now - self._asked) < _REFRESH
        if is_fresh or time.monotonic() < self._resting_until:
            return
        self._asked = plan.now
        if not is_worth_a_look(loop, plan):
            self._resting_until = time.monotonic() + _PAUSE_AFTER_A_LOOK
            self._post(Found(self._premises, (), is_final=True)) if self._offers else None
            return
        if self._thread is None:
            self._thread = asyncio.new_event_loop()
            threading.Thread(target=self._thread.run_forever, name="proposals", daemon=True).start()
        begin = replace(self._begin, state=dump_state(loop.state), plan=plan_json(plan))
        work = self._work(begin, self._offers, self._premises)
        self._run = asyncio.run_coroutine_threadsafe(work, self._thread)

    def take(self, found: Found) -> bool:
        """Whether the list has changed. A first one is shown at once, a revised one when whole."""
        if found.is_final:
            self._run = None
        is_news = found.premises == self._premises and found.offers != self._offers
        if found.failure or not is_news or (self._offers and not found.is_final):
            return False
        self._offers = found.offers
        return True

    async def _work(self, begin: Begin, earlier: Offers, premises: object) -> None:
        began, offers, failure = time.monotonic(), Offers(), None
        try:
            found = await self._errands.run(f"{__name__}:first", begin, earlier)
            while found is not None and premises == self._premises:
                offers = found
                self._post(Found(premises, offers, is_final=False))
                found = await self._errands.run(f"{__name__}:following")
        except (ErrandError, InputError) as error:
            failure = str(error)
        if premises == self._premises:
            # Under a stream of news it then works half of the time.
            pause = _PAUSE_AFTER_FAILURE if failure else time.monotonic() - began
            self._resting_until = time.monotonic() + min(pause, _PAUSE_AFTER_FAILURE)
        self._post(Found(premises, offers, True, failure))


def _premises(state: State) -> object:
    """If any of this changes, every cost is out of date."""
    accepted = [a.event for a in state.answers if a.accepted and a.action.startswith(PREFIX)]
    return state.closures, state.closed_switches, accepted


_search: Iterator[Offers] = iter(())


def first(begin: Begin, earlier: Offers) -> Offers | None:
    """An errand: the list after the first trial. None if there is nothing to try."""
    global _search
    loop = resume(begin)
    loop.forecaster, loop.planner.explains = None, False
    assert loop.planner.plan is not None
    _search = proposals(loop, loop.repair(loop.planner.plan.now), earlier)
    return following()


def following() -> Offers | None:
    """An errand: the list after one more trial."""
    return next(_search, None)
