"""Checks a growth rate by its circuit and its offsets, and a schedule rule by rule."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterator
from itertools import combinations

from models.cores.checking import differs
from models.cores.max_plus.problem import Arc, MaxPlusProblem
from models.cores.max_plus.result import Analysis, MaxPlusResult

Times = dict[tuple[str, int], float]

TOLERANCE = 1e-5


def faults(problem: MaxPlusProblem, result: MaxPlusResult) -> list[str]:
    analysis = result.analysis
    found = [*_reached(problem, analysis), *_never_exceeded(problem, analysis)]
    if not problem.horizon:
        return found + differs("growth rate", result.objective, analysis.growth_rate or 0)
    cycles = range(problem.cycle, problem.cycle + problem.horizon)
    times = {(each.event, each.cycle): each.time for each in result.times}
    picks = {(each.choice, each.cycle): each.option for each in result.choices}
    if set(times) != {(name, k) for name in problem.point_ids for k in cycles}:
        return ["the times do not cover the horizon exactly"]
    options = {(c.id, k, o.id) for c in problem.choices for k in cycles for o in c.options}
    if len(picks) != len(problem.choices) * len(cycles) or any(
        (*key, option) not in options for key, option in picks.items()
    ):
        return ["the choices do not cover the horizon exactly"]
    seen = {(name, k): time for name, own in problem.observed.items() for k, time in own.items()}
    found += _bounds(problem, times, seen)
    cost = _event_costs(problem, times, cycles)
    known = seen | times
    for cycle in cycles:
        arcs = list(problem.arcs)
        for choice in problem.choices:
            option = next(each for each in choice.options if each.id == picks[choice.id, cycle])
            if problem.locks.get(choice.id, {}).get(cycle, option.id) != option.id:
                found.append(f"the lock on {choice.id} in cycle {cycle} is broken")
            arcs += option.arcs
            cost += option.penalty
        for arc in arcs:
            if not _holds(arc, cycle - arc.lag, cycle, known, seen):
                found.append(f"{arc.target} follows {arc.source} too soon in cycle {cycle}")
    found += _orders(problem, picks, known, seen)
    return found + differs("cost", result.objective, cost)


def _reached(problem: MaxPlusProblem, analysis: Analysis) -> Iterator[str]:
    hops = analysis.growth_circuit
    if analysis.growth_rate is None:
        return
    arcs = {
        (mode, arc.source, arc.target, arc.time, arc.lag)
        for mode in {hop.mode for hop in hops}
        for arc in problem.arcs_in(analysis.modes[mode].options)
    }
    for before, hop in zip(hops[-1:] + hops, hops, strict=False):
        joined = before.target == hop.source and (hop.lag or hop.mode == before.mode)
        if not joined or (hop.mode, hop.source, hop.target, hop.time, hop.lag) not in arcs:
            yield f"the growth circuit is broken at {hop.source}"
    ratio = sum(hop.time for hop in hops) / max(sum(hop.lag for hop in hops), 1)
    yield from differs("rate of the growth circuit", analysis.growth_rate, ratio)


def _never_exceeded(problem: MaxPlusProblem, analysis: Analysis) -> Iterator[str]:
    """If past cycles kept to the offsets, then so does the next one, in any mode."""
    if (rate := analysis.growth_rate) is None:
        return
    offsets = analysis.offsets
    allowance = TOLERANCE * max(1, abs(rate))
    for mode in (mode for mode in analysis.modes if not mode.deadlock):
        times = dict.fromkeys(offsets, -math.inf)
        within: defaultdict[str, list[Arc]] = defaultdict(list)
        for arc in problem.arcs_in(mode.options):
            if not arc.lag:
                within[arc.source].append(arc)
            elif arc.source in offsets:
                time = offsets[arc.source] - arc.lag * rate + arc.time
                times[arc.target] = max(times[arc.target], time)
        queue = deque(_causes_first(offsets, within))
        queued = set(queue)
        while queue:
            queued.remove(event := queue.popleft())
            if times[event] > offsets[event] + allowance:
                yield f"{event} can grow faster than {rate}"
                return
            for arc in within[event]:
                if times[event] + arc.time > times[arc.target] + 1e-9:
                    times[arc.target] = times[event] + arc.time
                    if arc.target not in queued:
                        queued.add(arc.target)
                        queue.append(arc.target)


def _causes_first(events: Collection[str], leaving: defaultdict[str, list[Arc]]) -> list[str]:
    """A topological order as far as there is one, so that one pass is usually enough."""
    waiting = Counter(arc.target for event in events for arc in leaving[event])
    order = [event for event in events if not waiting[event]]
    for event in order:
        for arc in leaving[event]:
            waiting[arc.target] -= 1
            if not waiting[arc.target]:
                order.append(arc.target)
    return order + [event for event in events if waiting[event]]


def _bounds(problem: MaxPlusProblem, times: Times, seen: Times) -> Iterator[str]:
    planned = {e.id: e.timetable for e in problem.events} | {
        i.id: i.earliest for i in problem.inputs
    }
    last = {feed.id: feed.latest for feed in problem.inputs if feed.latest is not None}
    for (name, cycle), time in times.items():
        if (name, cycle) in seen:
            yield from differs(f"observed time of {name}", time, seen[name, cycle])
            continue
        least = max(problem.now, problem.not_before.get(name, {}).get(cycle, 0))
        if (offset := planned[name]) is not None:
            least = max(least, offset + cycle * problem.period)
        most = max(least, last.get(name, math.inf) + cycle * problem.period)
        if not least - TOLERANCE <= time <= most + TOLERANCE:
            yield f"{name} of cycle {cycle} is at {time}, outside {least} to {most}"


def _event_costs(problem: MaxPlusProblem, times: Times, cycles: range) -> float:
    cost = problem.makespan_weight * max(times[event.id, cycles[-1]] for event in problem.events)
    for cycle in cycles:
        cost -= sum(feed.reward * times[feed.id, cycle] for feed in problem.inputs)
        for event in problem.events:
            time = times[event.id, cycle]
            cost += event.weight * time
            if (due := event.timetable if event.due is None else event.due) is not None:
                cost += event.tardiness * max(0, time - due - cycle * problem.period)
    return cost


def _holds(arc: Arc, since: int, cycle: int, known: Times, seen: Times) -> bool:
    """What was observed is not judged, and an unknown past binds nothing."""
    if (arc.target, cycle) in seen or (arc.source, since) not in known:
        return True
    return known[arc.target, cycle] >= known[arc.source, since] + arc.time - TOLERANCE


def _orders(
    problem: MaxPlusProblem, picks: dict[tuple[str, int], str], known: Times, seen: Times
) -> Iterator[str]:
    decided = {(name, k): o for name, own in problem.locks.items() for k, o in own.items()} | picks
    locks = {
        (lock.resource, frozenset(order)): order[0]
        for lock in problem.order_locks
        if (order := [(lock.first, lock.first_cycle), (lock.second, lock.second_cycle)])
    }
    for resource in problem.resources:
        users = [
            (use, cycle)
            for cycle in range(problem.cycle - problem.memory, problem.cycle + problem.horizon)
            for use in resource.uses
            if (use.start, cycle) in known
            and all(decided.get((c, cycle), o) == o for c, o in use.when.items())
        ]
        for pair in combinations(users, 2):
            if pair[1][1] < problem.cycle:
                continue
            entered = [(seen[u.start, k], (u.id, k)) for u, k in pair if (u.start, k) in seen]
            first = locks.get((resource.id, frozenset((use.id, k) for use, k in pair)))
            if pair[0][1] < problem.cycle:
                first = pair[0][0].id, pair[0][1]
            elif entered:
                first = min(entered, key=lambda entry: entry[0])[1]
            if not any(
                all(_holds(arc, i, j, known, seen) for arc in resource.arcs(a, b))
                for (a, i), (b, j) in (pair, pair[::-1])
                if first in (None, (a.id, i))
            ):
                yield f"{pair[0][0].id} and {pair[1][0].id} conflict on {resource.id}"
