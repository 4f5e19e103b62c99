"""Writes a proposal out for a controller: what to do, why, and where each set ends up."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import orjson

from dispatcher.proposals.blockages import Blockage
from dispatcher.proposals.trials import Trial, unserved
from dispatcher.state import State
from dispatcher.state.record import Record
from dispatcher.state.rests import parts
from events.proposal_ids import Closed, Order, Terms
from events.schemas import Cancel, Divert, Lift, event_json
from infrastructure.plan.model import Proposal, ProposalKind, SetWorking
from infrastructure.plan.times import clock
from infrastructure.traffic import RunKey

MOST_NAMES = MOST_PHRASES = 4
"""A headline with more than this gives counts, and leaves the rest to the steps."""


class Wording:
    def __init__(
        self, terms: Terms, before: Trial, after: Trial, blockages: Sequence[Blockage]
    ) -> None:
        self._terms, self._before, self._after = terms, before, after
        self._network, self._now = before.state.area.network, before.situation.now
        sections = {cause.section for cause in terms.causes if isinstance(cause, Closed)}
        self._blockages = [each for each in blockages if each.section in sections]
        self._events = terms.events(self._now)
        old, new = before.state, after.state
        keys = {key for key in (*old.records, *new.records) if _differs(old, new, key)}
        records = (new.record(key) for key in keys)
        self._changed = sorted(filter(None, records), key=lambda r: (r.run.start, r.run.key))

    def proposal(self) -> Proposal:
        before, after, zone = self._before, self._after, self._network.zone
        trains = [record for record in self._changed if not record.run.continues]
        events: list[dict[str, Any]] = [orjson.loads(event_json(e, zone)) for e in self._events]
        # Stops that stay unserved either way are no part of this decision.
        sunk = sum(price for _, price in before.stop_prices.items() & after.stop_prices.items())
        return Proposal(
            id=self._terms.id,
            text=self._text(),
            events=tuple(events),
            cost_before=round(before.running_cost + sum(before.stop_prices.values()) - sunk),
            cost_after=round(after.running_cost + sum(after.stop_prices.values()) - sunk),
            kind=kind_of(self._terms),
            reason=self._reason(),
            trains=tuple(record.run.key.train for record in trains),
            steps=tuple(self._step(event) for event in self._events),
            sets=tuple(self._sets()),
            unserved_stops=sum(
                unserved(after.state, record) - unserved(before.state, self._was(record))
                for record in trains
            ),
            due=max(min(map(self._deadline, self._events)), self._now),
            horizon=after.plan.horizon,
            event=self._blockages[0].closures[0].event if self._blockages else None,
        )

    def _text(self) -> str:
        groups: dict[tuple[str, str], list[str]] = defaultdict(list)
        for event in self._events:
            for verb, name, place in self._deeds(event):
                groups[verb, place] += [name] * (name not in groups[verb, place])
        phrases = [f"{verb} {_listed(names)}{place}" for (verb, place), names in groups.items()]
        if len(phrases) > MOST_PHRASES:
            by_verb: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
            for (verb, place), names in groups.items():
                by_verb[verb][0].extend(names)
                by_verb[verb][1].append(place)
            phrases = [f"{verb} {_listed(n)}{_joined(p)}" for verb, (n, p) in by_verb.items()]
        text = "; ".join(phrases)
        return f"{text[:1].upper()}{text[1:]}"

    def _deeds(self, event: Order) -> Iterator[tuple[str, str, str]]:
        label = self._network.label
        if isinstance(event, Lift):
            for record in self._lifted(event):
                yield "run", record.run.train.label, " as booked again"
            return
        name = self._name(event.train)
        if isinstance(event, Divert):
            yield "divert", name, f" via {self._way(event)}"
        elif event.stops:
            yield "run", name, f" through {_listed([*map(label, event.stops)], 'stations')}"
        elif event.start:
            yield "turn" if event.next_train else "end", name, f" at {label(event.start)}"
        elif event.to:
            yield "start", name, f" at {label(event.to)}"
        elif self._is_cancelled(event):
            yield "give the set of", name, f" to {self._name(event.spare_for or '')}"
        else:
            yield "cancel", name, ""

    def _step(self, event: Order) -> str:
        label = self._network.label
        if isinstance(event, Lift):
            names = [record.run.train.label for record in self._lifted(event)]
            return f"Take back the change to {_listed(names)}."
        name = self._name(event.train)
        if isinstance(event, Divert):
            ends = f"{label(event.start or '')} to {label(event.to or '')}"
            return f"{name} runs from {ends} via {self._way(event)}."
        if event.stops:
            return f"{name} does not stop at {_listed([*map(label, event.stops)], 'stations')}."
        if event.start and event.to:
            text = f"{name} does not run from {label(event.start)} to {label(event.to)}"
        elif event.start or event.to:
            verb = "ends" if event.start else "starts"
            text = f"{name} {verb} at {label(event.start or event.to or '')}"
        elif self._is_cancelled(event):
            text = f"{name} stays cancelled"
        else:
            text = f"{name} is cancelled"
        if event.next_train:
            place = f" at {label(event.start or '')}" if event.to else " there"
            text += f", and its set takes over {self._name(event.next_train)}{place}"
        if event.spare_for:
            text += f", and the set that it leaves works {self._name(event.spare_for)}"
        return f"{text}."

    def _reason(self) -> str:
        reasons = [self._closed(each) for each in self._blockages]
        for cause in self._terms.causes:
            if not isinstance(cause, Closed):
                trains = self._before.plan.trains
                delay = max((t.delay for t in trains if t.key == cause[1::-1]), default=0)
                minutes = max(delay, cause.seconds) // 60
                reasons.append(f"{self._name(cause.train)} is {minutes} min late")
        if reasons:
            return _listed(reasons, "causes")
        if kind_of(self._terms) == "restore":
            return "the cause of these changes ends sooner than was expected"
        names = {record.run.key.train for record in self._changed}
        alarms = (a for a in self._before.plan.alarms if a.kind == "no_set")
        missing = next((alarm.text for alarm in alarms if names & {*alarm.trains}), None)
        return missing or "other trains make it very late"

    def _closed(self, blockage: Blockage) -> str:
        is_whole = any(getattr(c, "track", "") is None for c in blockage.closures)
        place = f"{'' if is_whole else 'part of '}{self._network.label(blockage.section)}"
        end = clock(blockage.end, self._network.timezone)
        if blockage.is_reckoned:
            return f"{place} is closed, and is taken to stay so until {end}"
        return f"{place} is closed until {end}"

    def _sets(self) -> Iterator[SetWorking]:
        """Each from its first changed train to its last, or from where it is left unused."""
        state = self._after.state
        running = {record.run.key: record for record in self._changed if not record.cancelled}
        formed = {key: state.formed_by(record) for key, record in running.items()}
        taken = {each.run.key for each in formed.values() if each}
        for key, record in running.items():
            if key not in taken:
                chain = [record]
                while (after := formed[chain[-1].run.key]) and after.run.key in running:
                    chain.append(after)
                yield self._working(chain, after)
        for record in self._changed:
            was = self._was(record)
            leaves_set = (record.cancelled or record.span.first) and not was.span.first
            if leaves_set and not was.cancelled and self._gets_set(record):
                yield self._unused(record)

    def _working(self, chain: list[Record], then: Record | None) -> SetWorking:
        label, names = self._network.label, [record.run.train.label for record in chain]
        ends = [record.run.steps[record.span.last].section for record in chain]
        legs = [f"{name} to {label(end)}" for name, end in zip(names, ends, strict=True)]
        fate = f"then forms {then.run.train.label} there" if then else "stays there"
        text = f"The set of {names[0]} works {_listed(legs, most=len(legs))}, and {fate}."
        trains = tuple(record.run.key.train for record in chain)
        return SetWorking(trains, ends[-1], then.run.key.train if then else None, text)

    def _unused(self, record: Record) -> SetWorking:
        station, heir = record.run.calls[0].station, record.spare
        text = f"The set for {record.run.train.label} stays at {self._network.label(station)}"
        text += f", and then works {self._name(heir.train)}." if heir else "."
        return SetWorking((), station, heir.train if heir else None, text)

    def _gets_set(self, record: Record) -> bool:
        """Whether one still comes to its first station."""
        state = self._after.state
        booked = state.calendar.formed_from(record.run.key)
        if (former := state.record(booked.key) if booked else None) is None:
            return True
        *_, last = parts(state, former)
        ends = None if last.cancelled else last.run.steps[last.span.last].section
        return last.span.forms == record.run.key and ends == record.run.calls[0].station

    def _deadline(self, event: Order) -> int:
        """When the train would leave the place where the change first matters."""
        if isinstance(event, Lift):
            starts = (r.run.steps[max(r.span.last, 0)].planned for r in self._lifted(event))
            return min(starts, default=self._now)
        key = RunKey(event.train, event.date or self._before.state.calendar.date_at(self._now))
        record = self._before.state.record(key)
        assert record is not None
        skipped = () if isinstance(event, Divert) else event.stops
        station = event.start or (skipped[0] if skipped else record.run.calls[0].station)
        call = record.run.steps[record.run.steps_at[station, None][0]].call
        return record.run.departure(call - bool(skipped)) + max(record.lateness, 0)

    def _lifted(self, event: Lift) -> list[Record]:
        """The train that the event named. It may also have cut the train that this one forms."""
        records = [r for r in self._before.state.records.values() if event.event in r.orders]
        turned = [r for r in records if any(c.forms and c.event == event.event for c in r.cuts)]
        return turned or records[:1]

    def _is_cancelled(self, event: Cancel) -> bool:
        changed = (
            record for record in self._changed if record.run.key == (event.train, event.date)
        )
        return any(self._was(record).cancelled for record in changed)

    def _was(self, record: Record) -> Record:
        return self._before.state.record(record.run.key) or Record(record.run)

    def _way(self, event: Divert) -> str:
        lines = [self._network.line[name] for name in event.via]
        ends = dict.fromkeys(end for line in lines for end in (line.start, line.end))
        places = [end for end in ends if end not in (event.start, event.to)] or list(event.via)
        return _listed([*map(self._network.label, places)], "stations")

    def _name(self, train: str) -> str:
        runs = [record.run for record in self._changed]
        runs += [each.run for each in self._before.situation.trains.values()]
        labels = (run.train.label for run in runs if run.key.train == train)
        return next(labels, train)


def kind_of(terms: Terms) -> ProposalKind:
    words = {clause.word for clause in terms.clauses}
    if "lift" in words:
        return "restore"
    if any(clause.word == "cancel" and any(clause.values[3:4]) for clause in terms.clauses):
        return "short_turn"
    return "cancel" if "cancel" in words else "divert" if "divert" in words else "skip_stop"


def _differs(old: State, new: State, key: RunKey) -> bool:
    orders = (record.orders if (record := state.records.get(key)) else [] for state in (old, new))
    is_rest = (key in old.records) != (key in new.records) and new.calendar.run(key) is None
    return is_rest or next(orders) != next(orders)


def _joined(places: Sequence[str]) -> str:
    """Such as " at A" and " at B", as " at A and B"."""
    word = places[0].split()[0] if len(places) > 1 else ""
    names = [place.removeprefix(f" {word} ") for place in places]
    return f" {word} {_listed(names, 'places')}" if word else places[0]


def _listed(names: Sequence[str], noun: str = "trains", most: int = MOST_NAMES) -> str:
    if len(names) > most:
        return f"{len(names)} {noun}"
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)
