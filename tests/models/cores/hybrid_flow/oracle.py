"""The front of a tiny plant, by trying every set of loads and every order on every machine."""

from itertools import permutations, product


def front(problem):
    """It assumes that only first-stage work has started."""
    products = {product.id: product for product in problem.products}
    kind = {job.id: products[job.product] for job in problem.jobs}
    begun = {work.job for work in problem.started}
    started, free = {}, {}
    for work in problem.started:
        started.setdefault((work.machine, work.start, work.end), []).append(work.job)
        free[work.machine] = max(free.get(work.machine, 0), work.end)
    power = {m.id: m.power for stage in problem.stages for m in stage.machines}

    def lots(jobs, end):
        own = {kind[job].id: [j for j in jobs if kind[j] is kind[job]] for job in jobs}
        return [(end, tuple(sorted(lot))) for lot in own.values()]

    def outcomes(at, pieces):
        stage = problem.stages[at]
        for order in permutations(pieces):
            for machines in product(stage.machines, repeat=len(pieces)):
                if [m.id for m in machines] != sorted(m.id for m in machines):
                    continue
                clock, energy, done = dict(free), 0, []
                for (ready, jobs), machine in zip(order, machines, strict=True):
                    if at == 0 and len(jobs) > machine.capacity:
                        break
                    times = [kind[job].duration(at, machine.id) for job in jobs]
                    time = max(times) if stage.together else sum(times)
                    setup = stage.setup + stage.setup_per_job * len(jobs)
                    start = max(ready, problem.now, clock.get(machine.id, 0) + setup)
                    while any(
                        d.machine == machine.id and d.start < start + time and start - setup < d.end
                        for d in problem.downtimes
                    ):
                        start += 1
                    clock[machine.id], energy = start + time, energy + machine.power * time
                    done += lots(jobs, start + time)
                else:
                    yield done, energy

    release = {job.id: job.release for job in problem.jobs if job.id not in begun}
    under_way = [lot for (_, _, end), jobs in started.items() for lot in lots(jobs, end)]
    spent = sum(power[machine] * (end - start) for machine, start, end in started)
    states = {}
    for loads in partitions(list(release)):
        if all(len({kind[job].group for job in load}) == 1 for load in loads):
            pieces = [(max(release[job] for job in load), load) for load in loads]
            for done, energy in outcomes(0, pieces):
                keep_least(states, done + under_way, spent + energy)
    for at in range(1, len(problem.stages)):
        before, states = states, {}
        for pieces, used in before.items():
            for done, energy in outcomes(at, pieces):
                keep_least(states, done, used + energy)
    points = []
    for makespan, energy in sorted((max(done)[0], used) for done, used in states.items()):
        if not points or energy < points[-1][1]:
            points.append((makespan, energy))
    return points


def keep_least(states, lots, energy):
    key = tuple(sorted(lots))
    states[key] = min(energy, states.get(key, energy))


def partitions(jobs):
    if not jobs:
        yield []
    for rest in partitions(jobs[1:]) if jobs else ():
        yield [(jobs[0],), *rest]
        for at, load in enumerate(rest):
            yield [*rest[:at], (jobs[0], *load), *rest[at + 1 :]]
