"""Finds changes that may pay, plans each in full, and keeps those that do."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from dispatcher.loop import Loop
from dispatcher.planning import PlanningError
from dispatcher.proposals import recovery, restoring
from dispatcher.proposals.blockages import Blockage, blockages
from dispatcher.proposals.contingency import Contingency, Policy
from dispatcher.proposals.crossings import related
from dispatcher.proposals.trials import Trial, Trials
from dispatcher.proposals.trips import Trip, trips_of
from dispatcher.proposals.ways import Ways
from dispatcher.proposals.wording import Wording, kind_of
from dispatcher.state import State
from dispatcher.state.effects.proposals import carried_out, lifted, why_gone
from dispatcher.state.sets import Sets
from events.proposal_ids import PREFIX, Closed, Terms, read_terms
from events.schemas import MAX_ACTION_ID, EventError
from infrastructure.plan import Plan
from infrastructure.plan.model import Proposal

MOST_OFFERED = 5
AFTERMATH = 3600
"""How far a trial looks beyond the end of the last cause, as the trains get back to time."""
LONGEST_TRIAL = 8 * 3600
# Two searches of one situation differ by about this share, so a smaller gain may be mere luck.
LEAST_GAIN = 0.02
MOST_TAKE_BACKS = 3


def is_worth_a_look(loop: Loop, plan: Plan) -> bool:
    """Plans nothing. It is false while nothing is blocked or very late."""
    state, situation = loop.state, loop.situation
    if situation is None:
        return False
    if any(alarm.kind == "no_set" for alarm in plan.alarms):
        return True
    if any(held.until is None for held in plan.held):
        return True
    if plan.cancelled and restoring.take_backs(state):
        return True
    if plan.objective <= state.area.network.prices.unserved_stop:
        return False
    if situation.closures or situation.closed_switches:
        return True
    trips = trips_of(_as_tracked(loop, state), situation, plan).values()
    return any(recovery.for_late_trains(trips, Ways(state.area, ())))


def with_proposals(loop: Loop, plan: Plan) -> Plan:
    """`plan` is the loop's latest. The same state and plan always give the same proposals."""
    *_, offered = (), *proposals(loop, plan)
    return replace(plan, proposals=offered) if offered else plan


def proposals(
    loop: Loop, plan: Plan, earlier: Sequence[Proposal] = ()
) -> Iterator[tuple[Proposal, ...]]:
    """The list so far, best first, after each trial. The loop stays as it is.

    An `earlier` proposal that still pays stays, unless another of its kind is clearly better.
    """
    if not is_worth_a_look(loop, plan):
        return
    search, best = _Search(loop, plan), dict[object, Proposal]()
    try:
        for terms in search.candidates([read_terms(each.id) for each in earlier]):
            if found := search.tried(terms):
                subject = search.subject(terms)
                rival = best.get(subject)
                if rival is None or _saves(found) > _saves(rival) * (1 + LEAST_GAIN):
                    best[subject] = found
            yield tuple(sorted(best.values(), key=lambda each: -_saves(each))[:MOST_OFFERED])
    except PlanningError:
        return  # There is no plan to compare them with.


def _as_tracked(loop: Loop, state: State) -> State:
    """With what sensors have told of the trains."""
    if not state.sensors.count:
        return state
    return replace(state, records=loop.tracker.records(loop.state))


def _saves(proposal: Proposal) -> int:
    return proposal.cost_before - proposal.cost_after


class _Search:
    def __init__(self, loop: Loop, plan: Plan) -> None:
        assert loop.situation is not None
        self._loop, self._plan, self._situation = loop, plan, loop.situation
        self._now, horizon = plan.now, loop.planner.settings.horizon
        self._state = loop.state.with_time(plan.now)
        self._known = _as_tracked(loop, self._state)
        self._blockages = list(blockages(self._state, plan.now, horizon))
        longest_delay = max((train.delay for train in plan.trains), default=0)
        ends = [each.end for each in self._blockages] or [plan.now + longest_delay]
        until = min(max(ends) + AFTERMATH, plan.now + LONGEST_TRIAL)
        self._trials = Trials(loop, plan.now, max(until, plan.now + horizon))
        self._ways = Ways(self._state.area, {each.section for each in self._blockages})
        rejected = (
            read_terms(answer.action)
            for answer in self._state.answers
            if not answer.accepted and answer.action.startswith(PREFIX)
        )
        self._rejected = [terms for terms in rejected if self._still_has_cause(terms)]

    def candidates(self, earlier: Sequence[Terms]) -> Iterator[Terms]:
        """The likeliest first."""
        seen = set()
        for source in (iter(earlier), self._take_backs(), self._round_blockages(), self._others()):
            for terms in source:
                if terms.clauses not in seen and self._is_open(terms):
                    seen.add(terms.clauses)
                    yield terms

    def tried(self, terms: Terms) -> Proposal | None:
        """None unless it pays."""
        before = self._as_it_is
        try:
            after = self._trials.of(carried_out(self._state, terms, self._now))
        except PlanningError:
            return None
        if after.troubles - before.troubles:
            return None
        found = Wording(terms, before, after, self._blockages).proposal()
        noise = LEAST_GAIN * min(before.running_cost, after.running_cost)
        return (
            found if _saves(found) >= max(self._loop.planner.settings.min_gain, noise, 1) else None
        )

    def subject(self, terms: Terms) -> object:
        """Proposals with the same subject are versions of each other, and only one is offered."""
        kind = kind_of(terms)
        if kind == "restore":
            return kind
        return kind, tuple(cause[0] for cause in terms.causes) or terms.clauses[-1].values[0]

    def _still_has_cause(self, terms: Terms) -> bool:
        """A closure whose end has moved is still the same cause."""
        causes = (c._replace(time=0) if isinstance(c, Closed) else c for c in terms.causes)
        return not any(why_gone(self._state, cause) for cause in causes)

    def _is_open(self, terms: Terms) -> bool:
        if len(terms.id) > MAX_ACTION_ID or any(_repeats(terms, old) for old in self._rejected):
            return False
        try:
            carried_out(self._known, terms, self._now)
            carried_out(self._state, terms, self._now)
        except EventError:
            return False
        return True

    def _round_blockages(self) -> Iterator[Terms]:
        trips = self._trips(self._as_it_is) if self._holds_trains else []
        for group in related(self._blockages, trips):
            contingency = Contingency(group, trips, self._ways)
            policies = [Policy(), Policy(queue_share=0.3), Policy(turns=False, diverts=False)]
            if contingency.can_divert:
                policies += [Policy(turns=False, cancels=False), Policy(diverts=False)]
            for policy in policies:
                if terms := self._fitting(contingency, policy, group):
                    yield terms

    def _fitting(
        self, contingency: Contingency, policy: Policy, group: Sequence[Blockage]
    ) -> Terms | None:
        """If the id would be too long, the later trains are left for another proposal."""
        span = max(each.end for each in group) - self._now
        while (terms := contingency.terms(policy)) and len(terms.id) > MAX_ACTION_ID and span:
            span //= 2
            policy = replace(policy, until=self._now + span)
        return terms

    def _others(self) -> Iterator[Terms]:
        trips = trips_of(self._known, self._situation, self._plan).values()
        yield from recovery.for_missing_sets(self._known, trips)
        if self._holds_trains:
            # The delay that a blockage causes has been dealt with as a whole.
            late = [trip for trip in trips if 2 * trip.own_delay > trip.planned_delay]
        else:
            late = list(trips)
        yield from recovery.for_late_trains(late, self._ways)

    def _take_backs(self) -> Iterator[Terms]:
        """Where lifting changes would leave a train with no set, others are made to find it one."""
        tried = 0
        for terms in restoring.take_backs(self._state):
            if tried == MOST_TAKE_BACKS:
                return
            found = terms if self._is_open(terms) else self._mended(terms)
            if found:
                tried += 1
                yield found

    def _mended(self, terms: Terms) -> Terms | None:
        try:
            state = lifted(self._known, terms, self._now)
        except EventError:
            return None
        stranded = Sets(state).stranded() - Sets(self._known).stranded()
        trips = trips_of(state, self._as_it_is.situation, self._as_it_is.plan)
        if not stranded or not stranded <= trips.keys():
            return None
        found = Contingency(self._blockages, trips.values(), self._ways, stranded).terms(Policy())
        mended = found and Terms(found.causes, (*terms.clauses, *found.clauses))
        return mended if mended and self._is_open(mended) else None

    @property
    def _holds_trains(self) -> bool:
        sections = {each.section for each in self._blockages}
        return any(sections & t.run.entry_steps.keys() for t in self._situation.trains.values())

    def _trips(self, trial: Trial) -> list[Trip]:
        return list(trips_of(self._known, trial.situation, trial.plan).values())

    @cached_property
    def _as_it_is(self) -> Trial:
        return self._trials.of(self._state)


def _repeats(terms: Terms, rejected: Terms) -> bool:
    """As trains pass, a proposal changes. It stays rejected while it has any of the same orders."""
    return any(clause in rejected.clauses for clause in terms.clauses)
