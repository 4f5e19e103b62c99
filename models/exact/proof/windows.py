"""How late each stage can start in an optimal schedule. Narrow windows give small big-M values."""

from collections import defaultdict

from models.engine.problem import NEVER
from models.exact.proof.relaxation import Group
from models.exact.proof.stages import Option, Stages


def latest_starts(stages: Stages, group: Group, most_cost: int | None) -> dict[int, int]:
    """Some optimum of the group's MIP keeps to these, if any solution costs at most `most_cost`.

    Costs never fall with time, so some optimum starts every stage as early as its ways allow.
    """
    horizon, pushed = _horizon(stages, group)
    slack = None if most_cost is None else most_cost - sum(map(stages.cost_alone, group.jobs))
    latest: dict[int, int] = {}
    for job in group.jobs:
        for stage in reversed(stages.of_job[job]):
            budget = None if slack is None else stages.least_cost[stage] + slack
            own = max(_affordable(option, budget) for option in stages.options[stage])
            if stages.is_exit(stage):
                latest[stage] = min(own, horizon)
            else:
                latest[stage] = min(own, latest[stage + 1] - stages.least_duration[stage])
        ready = 0
        for stage in stages.of_job[job]:
            options = stages.options[stage]
            if stage not in pushed:
                latest[stage] = min(latest[stage], max(ready, *(o.start_lb for o in options)))
            ready = latest[stage] + max(option.duration for option in options)
    return latest


def _horizon(stages: Stages, group: Group) -> tuple[int, set[int]]:
    """The longest that any chain of waits can be, and the stages that a way can hold back."""
    longest_gap: dict[int, int] = defaultdict(int)
    release = work = 0
    for disjunction in group.disjunctions:
        for way in disjunction.ways:
            for _, stage, gap in way.orders:
                longest_gap[stage] = max(longest_gap[stage], gap)
            for stage, earliest, _ in way.windows:
                if 0 < earliest < NEVER:
                    longest_gap.setdefault(stage, 0)
                    release = max(release, earliest)
    for job in group.jobs:
        for stage in stages.of_job[job]:
            release = max(release, *(option.start_lb for option in stages.options[stage]))
            work += max(option.duration for option in stages.options[stage])
    return release + work + sum(longest_gap.values()), set(longest_gap)


def _affordable(option: Option, budget: int | None) -> int:
    latest = option.start_ub
    if budget is None:
        return latest
    for threshold, coeff, increment in option.costs:
        if increment > budget:
            latest = min(latest, threshold - 1)
        elif coeff:
            latest = min(latest, threshold + (budget - increment) // coeff)
    return latest
