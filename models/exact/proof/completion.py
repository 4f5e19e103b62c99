"""From the MIP's decisions to a whole timeline that costs no more, and stays near the incumbent.

The incumbent has no conflicts. So wherever the timeline can keep its tracks and times for free it
does, and the conflicts that remain are those that the MIP's saving depends on.
"""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from heapq import heapify, heappop, heappush
from itertools import pairwise
from math import inf

from models.engine.problem import NEVER
from models.exact.proof.disjunctions import Order, Way
from models.exact.proof.relaxation import Decisions, Group
from models.exact.proof.stages import Option, Stages
from models.exact.proof.timeline import Timeline


def find_deadlock(stages: Stages, ways: list[Way]) -> list[Way]:
    """Some of the ways, whose orders make a circuit with the jobs' own; or none."""
    way_of = {(first, second): way for way in ways for first, second, _ in way.orders}
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for first, second in way_of:
        sorter.add(second, first)
    for stage, later in pairwise(sorted({stage for edge in way_of for stage in edge})):
        if stages.job[stage] == stages.job[later]:
            sorter.add(later, stage)
    try:
        sorter.prepare()
    except CycleError as error:
        return list(dict.fromkeys(way_of[e] for e in pairwise(error.args[1]) if e in way_of))
    return []


def complete(stages: Stages, groups: list[Group], incumbent: Timeline | None) -> Timeline:
    size = len(stages)
    guide = incumbent or Timeline(stages, [0] * size, [0] * size, list(range(size)))
    timeline = Timeline(stages, list(guide.picks), list(guide.times), [0] * size)
    orders: list[Order] = []
    for group in groups:
        if (decisions := group.decisions) is not None:
            for job in group.jobs:
                _route(timeline, job, decisions.picks)
            _time(timeline, group.jobs, decisions)
            orders += [order for way in decisions.ways for order in way.orders]
    _rank(timeline, orders, guide.ranks)
    return timeline


def _route(timeline: Timeline, job: int, decided: dict[int, int]) -> None:
    def penalty(stage: int, pick: int) -> float:
        return inf if decided.get(stage, pick) != pick else pick != timeline.picks[stage]

    span = timeline.stages.of_job[job]
    timeline.picks[span.start : span.stop] = timeline.stages.cheapest_route(job, penalty)


def _time(timeline: Timeline, jobs: list[int], decisions: Decisions) -> None:
    """Move each start from where it is only as far as the decisions and their cost demand."""
    spans = [timeline.stages.of_job[job] for job in jobs]
    low = {stage: timeline.option(stage).start_lb for span in spans for stage in span}
    high = {stage: timeline.option(stage).start_ub for stage in low}
    orders = [Order(s, s + 1, timeline.option(s).duration) for span in spans for s in span[:-1]]
    for way in decisions.ways:
        orders += way.orders
        for stage, earliest, latest in way.windows:
            low[stage], high[stage] = max(low[stage], earliest), min(high[stage], latest)
    orders = _in_topological_order(orders)

    _push_forward(low, orders)
    for stage, start in low.items():
        high[stage] = min(high[stage], _free_until(timeline.option(stage), start))
    for first, second, gap in reversed(orders):
        high[first] = min(high[first], high[second] - gap)
    times = {stage: max(low[stage], min(timeline.times[stage], high[stage])) for stage in low}
    _push_forward(times, orders)
    for stage, start in times.items():
        timeline.times[stage] = start


def _in_topological_order(orders: list[Order]) -> list[Order]:
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for first, second, _ in orders:
        sorter.add(second, first)
    position = {stage: n for n, stage in enumerate(sorter.static_order())}
    return sorted(orders, key=lambda order: position[order.first])


def _push_forward(times: dict[int, int], orders: list[Order]) -> None:
    for first, second, gap in orders:
        times[second] = max(times[second], times[first] + gap)


def _free_until(option: Option, start: int) -> int:
    """The last second at which the option costs what it does at `start`."""
    limits = [NEVER]
    for threshold, coeff, increment in option.costs:
        if start < threshold:
            limits.append(threshold - 1 if increment else threshold)
        elif coeff:
            limits.append(start)
    return min(limits)


def _rank(timeline: Timeline, orders: list[Order], preferred: list[int]) -> None:
    """Sort by time; within a second by the jobs' own order and the decided ones, then as before."""
    times = timeline.times
    chains = ((s, s + 1) for span in timeline.stages.of_job for s in span[:-1])
    followers = defaultdict(list)
    awaited = [0] * len(times)
    for first, second in (*chains, *(order[:2] for order in orders)):
        if times[first] == times[second]:
            followers[first].append(second)
            awaited[second] += 1
    ready = [(time, preferred[s], s) for s, time in enumerate(times) if not awaited[s]]
    heapify(ready)
    for rank in range(len(times)):
        stage = heappop(ready)[-1]
        timeline.ranks[stage] = rank
        for follower in followers.get(stage, ()):
            awaited[follower] -= 1
            if not awaited[follower]:
                heappush(ready, (times[follower], preferred[follower], follower))
