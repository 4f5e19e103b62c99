"""A situation as a scheduling problem."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar

from infrastructure.area import Area
from infrastructure.traffic import ClosedSwitch, ClosedTrack, RunKey, Situation, SlowZone, TrackLock
from infrastructure.translation.rules import RULES, turnaround
from infrastructure.translation.rules.holding import Holding
from infrastructure.translation.rules.occupation import Occupation
from infrastructure.translation.rules.portions import Portions
from infrastructure.translation.rules.rule import Link, Rule
from infrastructure.translation.rules.works import Works
from infrastructure.translation.traffic import Reach, Traffic, courses_through
from infrastructure.translation.trains.jobs import TrainJob
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.resources import Resources
from infrastructure.translation.trains.roster import Roster
from infrastructure.translation.trains.terms import Pin, Terms
from infrastructure.translation.trains.working import Working
from models.engine.problem import Arc, Closure, Job, Operation, Problem

SomeRule = TypeVar("SomeRule", bound=Rule)


class Debt(NamedTuple):
    """A resource that a train which has passed keeps from others."""

    end: int
    resource: int
    near: int | None
    """It concerns only trains that come to this block. None if it may concern any."""


class Context:
    """What all translations for an area share."""

    def __init__(self, area: Area) -> None:
        rows = (row for rule in RULES for row in rule.rows(area.network))
        self.roster = Roster(Resources(area.network, rows), RULES)
        self.longest_gap = max(rule.longest_gap(area.network) for rule in RULES)
        """No train matters for longer than this after it has left a section."""
        self.owing = [rule.owes_beyond_its_track(area.network) for rule in RULES]
        self.feeders = {connection.from_train for connection in area.timetable.connections}
        for main, portions in area.timetable.portions_of.items():
            self.feeders |= {main, *portions}


@dataclass(frozen=True)
class Previous:
    """What an earlier round of planning left. All of it that still holds is used again."""

    translation: "Translation | None" = None
    paths: Mapping[RunKey, Path] = field(default_factory=dict)
    keeps_time_losses: bool = False
    """Add to them, but drop none, so that repeated rounds come to an end."""
    drops_stop_losses: bool = False
    """Allow no time for the unplanned stops ahead, as the search puts a price on them instead."""


@dataclass(frozen=True, eq=False)
class Translation:
    context: Context
    traffic: Traffic
    rules: Sequence[Rule]
    job_of: dict[Working, TrainJob]
    """Of each set that has something left to do."""
    links: list[Link]
    closures: list[Closure]
    crowded: set[int]
    """The tracks that a set is on, and that another is on too or has only just left."""
    debts: Mapping[Working, list[Debt]]

    @property
    def situation(self) -> Situation:
        return self.traffic.situation

    @cached_property
    def active(self) -> list[Working]:
        return list(self.job_of)

    @cached_property
    def jobs(self) -> list[TrainJob]:
        return list(self.job_of.values())

    @cached_property
    def problem(self) -> Problem:
        return self.problem_of(self.jobs)

    def rule(self, kind: type[SomeRule]) -> SomeRule:
        return next(rule for rule in self.rules if isinstance(rule, kind))

    def problem_of(self, jobs: list[TrainJob]) -> Problem:
        """`jobs` may differ from this translation's own in their pins."""
        arcs, now = list(self._arcs(jobs)), self.situation.now
        engine_jobs = [job.job for job in jobs]
        if any(arc.from_job == len(jobs) for arc in arcs):
            engine_jobs.append(Job.of([Operation(0, [], start_lb=now, start_ub=now)]))
        return Problem(engine_jobs, arcs, self.closures)

    def pinned_jobs(self, pins: Mapping[Working, tuple[Pin, ...]]) -> list[TrainJob]:
        return [
            job.pinned(pins[each]) if each in pins else job for each, job in self.job_of.items()
        ]

    def _arcs(self, jobs: list[TrainJob]) -> Iterator[Arc]:
        """An arc from a time that is already known starts at a clock: one more job, after these."""
        number = {working: index for index, working in enumerate(self.active if self.links else ())}
        for link in self.links:
            second = number[link.second]
            ends = jobs[second].entering(link.second_step)
            first = number.get(link.first, len(jobs))
            if link.first_step <= link.first.step:
                known = link.first.past.times[link.first_step]
            elif link.first_step > jobs[first].cut and link.kind in ("connection", "portion"):
                known = int(jobs[first].soonest[link.first_step])
            else:
                for start in jobs[first].entering(link.first_step):
                    yield from (Arc(first, start, second, e, link.gap, link.price) for e in ends)
                continue
            if (gap := known + link.gap - self.situation.now) > 0:
                yield from (Arc(len(jobs), 0, second, end, gap, link.price) for end in ends)


def build(context: Context, situation: Situation, until: int, previous: Previous) -> Translation:
    """The problem up to the horizon `until`, with each train where the situation has it."""
    traffic = _traffic(context, situation, until, previous)
    rules = [rule(traffic) for rule in RULES]
    if previous.translation:
        for rule, earlier in zip(rules, previous.translation.rules, strict=True):
            rule.carry_on(earlier)
    job_of = _jobs(traffic, rules, previous.translation)
    debts = _debts(traffic, rules, context, previous.translation)
    owed = _owed(traffic, debts.values(), job_of.values(), context.longest_gap)
    closures = [*owed, *(closure for rule in rules for closure in rule.closures())]
    taken = next(rule for rule in rules if isinstance(rule, Occupation)).held
    return Translation(
        context,
        traffic,
        rules,
        job_of,
        links=[link for rule in rules for link in rule.links()],
        closures=_merged(closure for closure in closures if closure.resource not in taken),
        crowded={closure.resource for closure in owed if closure.resource in taken}
        | {resource for resource, some in taken.items() if len(some) > 1},
        debts=debts,
    )


def _traffic(context: Context, situation: Situation, until: int, previous: Previous) -> Traffic:
    old = previous.translation.traffic if previous.translation else None
    earlier = {working.key: working for working in old.workings} if old else {}
    changed = _restrictions(situation) ^ _restrictions(old.situation) if old else set()
    sections = {restriction.section for restriction in changed}
    workings, reach = [], {}
    for trains in turnaround.sets(situation, until, context.longest_gap, context.feeders):
        working = before = earlier.get(trains[0].key)
        if (
            working is None
            or working.before is not previous.paths.get(working.key)
            or working.trains != trains
            or (previous.drops_stop_losses and working.timing.limits.time_losses)
            or (sections and not sections.isdisjoint(working.course.entries))
        ):
            working = context.roster.working(
                trains,
                situation,
                before,
                previous.paths,
                previous.keeps_time_losses,
                previous.drops_stop_losses,
            )
        workings.append(working)
        if working.step < working.course.length:
            known = old.reach.get(before) if old and before else None
            reach[working] = Reach.of(working, situation.now, until, known)
    through = courses_through(workings, old)
    return Traffic(situation, until, context.roster.resources, workings, reach, through)


def _restrictions(situation: Situation) -> set[ClosedTrack | ClosedSwitch | SlowZone | TrackLock]:
    return {
        *situation.closures,
        *situation.closed_switches,
        *situation.slow_zones,
        *situation.track_locks,
    }


def _jobs(
    traffic: Traffic, rules: Sequence[Rule], old: Translation | None
) -> dict[Working, TrainJob]:
    bars, shut, ends = defaultdict(list), defaultdict(list), defaultdict(list)
    moves = defaultdict(list)
    for rule in rules:
        for working, step, time, track, move in rule.bars():
            if move is not None:
                moves[working].append((move, time))
            elif track is None:
                bars[working].append((step, time))
            else:
                shut[working].append((step, track, time))
        for working, step in rule.ends():
            ends[working].append(step)
    occupation = next(rule for rule in rules if isinstance(rule, Occupation))
    holding = next(rule for rule in rules if isinstance(rule, Holding))
    portions = next(rule for rule in rules if isinstance(rule, Portions))
    works = next(rule for rule in rules if isinstance(rule, Works))
    earlier = {working.key: job for working, job in old.job_of.items()} if old else {}
    jobs = {}
    for working, reach in traffic.reach.items():
        terms = Terms(
            working.timing,
            reach.start,
            min(ends[working]) if working in ends else reach.cut,
            tuple(sorted(bars[working])) if working in bars else (),
            tuple(dict.fromkeys(shut.get(working, ()))),
            occupation.sharing(working),
            working.trains[0].lost,
            shut_moves=tuple(moves.get(working, ())),
            berth=holding.track_to_wait_on(working),
            stand_ins=portions.stand_ins(working),
            spared=works.spared.get(working, ()),
        )
        job = earlier.get(working.key)
        jobs[working] = job if job and job.terms == terms else TrainJob(terms)
    return jobs


def _debts(
    traffic: Traffic, rules: Sequence[Rule], context: Context, old: Translation | None
) -> dict[Working, list[Debt]]:
    """The gaps that are owed to trains which have just passed. They only lapse as time goes on."""
    now, longest_gap = traffic.now, context.longest_gap
    known = old.debts if old and old.traffic.now <= now else {}
    pairs = zip(rules, context.owing, strict=True)
    owing = [(rule, sections) for rule, sections in pairs if type(rule).owed is not Rule.owed]

    def owed_to(working: Working) -> Iterator[Debt]:
        course, times = working.course, working.past.times
        for step in range(min(working.step, course.length - 1), -1, -1):
            if step < working.step and times[step + 1] + longest_gap <= now:
                break
            for rule, sections in owing:
                for resource, end in rule.owed(working, step):
                    if end > now:
                        near = (
                            None if course.sections[step].id in sections else course.resource[step]
                        )
                        yield Debt(end, resource, near)

    return {w: known[w] if w in known else list(owed_to(w)) for w in traffic.workings}


def _owed(
    traffic: Traffic, debts: Iterable[list[Debt]], jobs: Iterable[TrainJob], longest_gap: int
) -> list[Closure]:
    """Only those that a train is near enough to want, as each costs as much as a short train."""
    now = traffic.now
    wanted: set[int | None] = {None}
    for job in jobs:
        wanted.update(job.blocks_by(now + longest_gap))
    wanted.update(each.block for each in traffic.workings if each.on_track)
    return [
        Closure(resource, 0, end)
        for some in debts
        for end, resource, near in some
        if end > now and near in wanted
    ]


def _merged(found: Iterable[Closure]) -> list[Closure]:
    by_resource: dict[int, list[Closure]] = defaultdict(list)
    for closure in sorted(found):
        earlier = by_resource[closure.resource]
        if earlier and closure.start <= earlier[-1].end:
            earlier[-1] = earlier[-1]._replace(end=max(earlier[-1].end, closure.end))
        else:
            earlier.append(closure)
    return [closure for some in by_resource.values() for closure in some]
