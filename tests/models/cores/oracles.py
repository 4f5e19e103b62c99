"""CP-SAT models of the job-shop, continuous-time and workflow cores, and random pasts for them."""

from itertools import combinations, pairwise

from ortools.sat.python import cp_model

from models.cores.events import JobStarted, MachineDown, Tick

HORIZON = 1000


class Countdown:
    """A cancellation that comes at the so-manyth look at the clock."""

    def __init__(self, looks):
        self.looks = looks

    def is_set(self):
        self.looks -= 1
        return self.looks < 0


def with_a_past(core, problem, dice):
    """Half the time: the first planned tasks have started, and a machine has broken down."""
    if dice.random() < 0.5:
        return problem
    tasks = sorted(core.solve(problem, time_limit=0).tasks, key=lambda task: task.start)
    for task in tasks[: dice.randint(1, 3)]:
        names = {"job": task.job, "operation": task.operation, "machine": task.machine}
        problem = core.apply(problem, JobStarted(**names, at=task.start))
    at, machine = problem.now + dice.randint(0, 2), dice.choice(core.machines(problem))
    problem = core.apply(problem, Tick(at=at))
    if dice.random() < 0.5:
        return core.apply(problem, MachineDown(machine=machine, until=at + dice.randint(1, 9)))
    return core.changed(problem, downtimes=[{"machine": machine, "start": at + 4, "end": at + 9}])


class Oracle:
    """The rules that all three share. Times must be whole."""

    def __init__(self, core, problem):
        model = self.model = cp_model.CpModel()
        self.start, self.end, self.on, self.finish = {}, {}, {}, {}
        self.fixed = {(work.job, work.operation): work for work in problem.started}
        busy = {machine: [] for machine in core.machines(problem)}
        closed = [(down.machine, down.start, down.end) for down in problem.downtimes]
        closed += [(m, w.start, w.end) for w in problem.started for m in w.machines]
        for job in problem.jobs:
            steps = core.steps(problem, job)
            begun = any(work.job == job.id for work in problem.started)
            ready = int(problem.now if begun else max(problem.now, job.release))
            for step in steps:
                key = job.id, step.id
                if work := self.fixed.get(key):
                    self.start[key], self.end[key] = int(work.start), int(work.end)
                    self.on[key] = {work.machine: model.new_constant(1)}
                    continue
                start = self.start[key] = model.new_int_var(ready, HORIZON, "")
                on = self.on[key] = {m: model.new_bool_var("") for m in step.durations}
                model.add_exactly_one(on.values())
                self.end[key] = start + sum(int(d) * on[m] for m, d in step.durations.items())
                for before in step.after:
                    model.add(start >= self.end[job.id, before])
                for machine, duration in step.durations.items():
                    span = model.new_optional_fixed_size_interval_var(
                        start, int(duration), on[machine], ""
                    )
                    for held in (machine, *step.also):
                        busy[held].append(span)
            self.finish[job.id] = self.latest([self.end[job.id, step.id] for step in steps])
        for spans in busy.values():
            model.add_no_overlap(spans)
        for machine, start, end in closed:
            if end > start:
                span = model.new_fixed_size_interval_var(int(start), int(end - start), "")
                model.add_no_overlap([span, *busy[machine]])

    def latest(self, times):
        latest = self.model.new_int_var(0, HORIZON, "")
        self.model.add_max_equality(latest, times)
        return latest

    def least(self, objective):
        """The optimum, which then binds for any later objective."""
        self.model.minimize(objective)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        assert solver.solve(self.model) == cp_model.OPTIMAL
        self.model.add(objective <= round(solver.objective_value))
        return round(solver.objective_value)

    def add_blocking(self, problem):
        """Moves get a fine time, unique within their moment, so that two jobs cannot swap."""
        model, stays = self.model, []
        fine = {}
        for key, start in self.start.items():
            if key not in self.fixed:
                fine[key] = 20 * start + model.new_int_var(1, 19, "")
        for job in problem.jobs:
            keys = [(job.id, str(n + 1)) for n in range(len(job.operations))]
            for key, following in pairwise([*keys, None]):
                if key in self.fixed and (following is None or following in self.fixed):
                    continue
                work = self.fixed.get(key)
                if work and any(
                    other.machine == work.machine and other.start > work.start
                    for other in problem.started
                ):
                    continue  # it has evidently left, as another job has started there since
                for machine, on in self.on[key].items():
                    enters = fine.get(key, 20 * self.start[key])
                    blocks = following is not None and problem.blocks(machine)
                    leaves = fine[following] if blocks else 20 * self.end[key]
                    stays.append((job.id, machine, on, enters, leaves))
        for a, b in combinations(stays, 2):
            if a[0] != b[0] and a[1] == b[1]:
                first = model.new_bool_var("")
                model.add(a[4] < b[3]).only_enforce_if(a[2], b[2], first)
                model.add(b[4] < a[3]).only_enforce_if(a[2], b[2], ~first)
