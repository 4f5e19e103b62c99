"""The optimum of a tiny problem by dynamic programming over time, progress and machine states.

It assumes whole volumes, speeds and limits, a unit use of one resource, and that nothing has begun.
"""

from functools import cache
from itertools import product
from math import inf


def optimum(problem):
    ops = [(job, op) for job in problem.jobs for op in job.operations]
    number = {(job.id, op.id): i for i, (job, op) in enumerate(ops)}
    of_job = {job.id: [number[job.id, op.id] for op in job.operations] for job in problem.jobs}
    alls = [[number[j.id, n] for n in j.predecessors(j.operations.index(op))] for j, op in ops]
    anys = [[number[job.id, name] for name in op.after_any] for job, op in ops]
    nexts = [[k for k in range(len(ops)) if i in alls[k] + anys[k]] for i in range(len(ops))]
    speeds = [problem.speeds(op) for _, op in ops]

    def is_ready(i, time, left):
        job = ops[i][0]
        return (
            left[i]
            and time >= job.release
            and not any(left[k] for k in alls[i] + [k for name in job.after for k in of_job[name]])
            and not (anys[i] and all(left[k] for k in anys[i]))
        )

    def is_open(machine, time):
        return machine.shifts is None or any(shift.covers(time) for shift in machine.shifts)

    def choices(machine, tool, time, left, homes):
        if not is_open(machine, time):
            return [None]
        able = [
            i
            for i, (_, op) in enumerate(ops)
            if machine.id in speeds[i]
            and is_ready(i, time, left)
            and homes[i] in (None, "any", machine.id)
            and tool[1] >= machine.setup_between(tool[0], op.family or op.id)
        ]
        held = [i for i in able if homes[i] == machine.id and not ops[i][1].interruptible]
        found = [] if held else [None]
        for i in held or able:
            most = int(min(left[i], speeds[i][machine.id]))
            found += [(i, flow) for flow in (range(most + 1) if ops[i][1].uses else [most])]
        return found

    def within_limits(time, acts, left, after, homes):
        draw = sum(flow for i, flow in acts if ops[i][1].uses)
        drawn = sum(op.volume - rest for (_, op), rest in zip(ops, after, strict=True) if op.uses)
        stored = sum(
            op.volume
            for i, (_, op) in enumerate(ops)
            if op.storage and homes[i]
            if (not any(homes[k] for k in nexts[i]) if nexts[i] else left[i])
        )
        return stored <= sum(problem.storages.values()) and all(
            draw <= each.rate and drawn <= each.stock + each.refill * (time + 1)
            for each in problem.resources
        )

    @cache
    def best(time, left, homes, tools):
        cost = sum(
            job.weight + job.late_cost * (time == job.due)
            for job in problem.jobs
            if job.due is not None and time >= job.due and any(left[i] for i in of_job[job.id])
        )
        weights = problem.weights
        if time == problem.horizon:
            return cost + sum(weights.missed + weights.unfinished * x * x / 2 for x in left if x)
        least = inf
        menus = [
            choices(*own, time, left, homes) for own in zip(problem.machines, tools, strict=True)
        ]
        for acts in product(*menus):
            active = [act for act in acts if act]
            if len({i for i, _ in active}) < len(active):
                continue
            after, new_homes, new_tools, paid = list(left), list(homes), [], 0
            for machine, (family, idle), act in zip(problem.machines, tools, acts, strict=True):
                if act is None:
                    new_tools.append((family, min(idle + is_open(machine, time), machine.setup)))
                    continue
                i, flow = act
                op = ops[i][1]
                after[i] -= flow
                roams = not after[i] or (op.interruptible and problem.splitting)
                new_homes[i] = "any" if roams else machine.id
                new_tools.append((op.family or op.id if machine.setup else None, 0))
                for each in op.penalties:
                    if each.covers(time):
                        paid += flow * (each.per_unit + each.per_step / speeds[i][machine.id])
            if within_limits(time, active, left, after, new_homes):
                state = tuple(after), tuple(new_homes), tuple(new_tools)
                least = min(least, paid + best(time + 1, *state))
        return cost + least

    volumes = tuple(op.volume for _, op in ops)
    return best(0, volumes, (None,) * len(ops), ((None, 0),) * len(problem.machines))
