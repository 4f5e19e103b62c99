"""The `optimal-control` core."""

import math
from collections.abc import Iterator, Sequence

from models.cores.events import SHOP_EVENTS, Event, JobFinished, JobStarted, MachineDown
from models.cores.names import Names
from models.cores.optimal_control import checker, instances, measurements
from models.cores.optimal_control.methods import METHODS
from models.cores.optimal_control.problem import CapacityChanged, ControlProblem, Job, Progress
from models.cores.optimal_control.result import ControlResult
from models.cores.optimal_control.translation import plant_of
from models.cores.plots import Bar, Chart, Plot, Series, gantt
from models.cores.references import Reference
from models.cores.shop import ShopCore
from models.cores.steps import Step
from models.errors import InputError


class OptimalControlCore(ShopCore[ControlProblem, ControlResult]):
    name = "optimal-control"
    summary = "Work that runs at a rate and can pause, with shifts, setups and shared supplies"
    problem_type = ControlProblem
    result_type = ControlResult
    methods = METHODS
    event_types = (*SHOP_EVENTS, Progress, CapacityChanged)
    whole_times = True

    def example(self) -> ControlProblem:
        return instances.two_chains()

    def sample_events(self) -> list[Event]:
        return [
            JobStarted(at=0, job="1"),
            JobFinished(at=3, job="1", operation="1"),
            MachineDown(at=3, machine="machine", until=4),
        ]

    def machines(self, problem: ControlProblem) -> Sequence[str]:
        return [machine.id for machine in problem.machines]

    def steps(self, problem: ControlProblem, job: Job) -> Sequence[Step]:
        return [
            Step(
                each.id,
                {
                    machine: math.ceil((each.volume - each.done) / speed)
                    for machine, speed in problem.speeds(each).items()
                },
                job.predecessors(place),
            )
            for place, each in enumerate(job.operations)
        ]

    def check(self, problem: ControlProblem, result: ControlResult) -> list[str]:
        """The shared rules assume one unbroken task for each operation."""
        return self.check_own(problem, result)

    def check_own(self, problem: ControlProblem, result: ControlResult) -> list[str]:
        return checker.faults(problem, result)

    def event_references(self, problem: ControlProblem, event: Event) -> Iterator[Reference]:
        yield from super().event_references(problem, event)
        if isinstance(event, CapacityChanged):
            names = [*self.machines(problem), *(resource.id for resource in problem.resources)]
            yield Reference(("name",), Names("machine or resource", names))

    def react(self, problem: ControlProblem, event: Event, at: float) -> ControlProblem:
        match event:
            case Progress():
                problem = self._measured(problem, event, at)
            case CapacityChanged():
                problem = self.changed(problem, **measurements.derated(problem, event, at))
            case MachineDown():
                for work in problem.started:
                    if work.machine == event.machine and not work.finished:
                        done = measurements.likely_done(problem, work, at)
                        fields = measurements.paused(problem, work, done, at, stays=False)
                        problem = self.changed(problem, **fields)
        return super().react(problem, event, at)

    def without_job(self, problem: ControlProblem, job: str) -> dict[str, object]:
        return super().without_job(problem, job) | measurements.without_job(problem, job)

    def plots(self, problem: ControlProblem, result: ControlResult) -> list[Plot]:
        chart = gantt(problem, result.tasks, self.machines(problem))
        now = math.ceil(problem.now)
        bars = [Bar(row=s.machine, start=s.start, end=s.end, style="held") for s in result.setups]
        for channel in plant_of(
            problem.model_copy(update={"started": [], "downtimes": []})
        ).channels:
            off = [False, *(not factor for factor in channel.factor), False]
            edges = [now + step for step in range(len(off) - 1) if off[step] != off[step + 1]]
            spans = zip(edges[::2], edges[1::2], strict=True)
            bars += [Bar(row=channel.machine.id, start=a, end=b, style="down") for a, b in spans]
        plots: list[Plot] = [chart.model_copy(update={"bars": bars + chart.bars})]
        if problem.attainable and result.attainable:
            series = [
                Series(
                    label=f"capacity {each.capacity:.0%}",
                    x=[x for x, _ in each.attained],
                    y=[y for _, y in each.attained],
                    style="area",
                )
                for each in result.attainable
            ]
            x, y = problem.attainable.axes
            plots.append(Chart(title="Attainable sets", x_label=x, y_label=y, series=series))
        return plots

    def _measured(self, problem: ControlProblem, event: Progress, at: float) -> ControlProblem:
        key = event.job, event.operation
        names = {"job": event.job, "operation": event.operation, "machine": event.machine}
        if all((work.job, work.operation) != key for work in problem.started):
            problem = super().react(problem, JobStarted.model_validate(names), at)
        work = next(work for work in problem.started if (work.job, work.operation) == key)
        operation = measurements.operation_of(problem, work)
        if event.done > operation.volume - 1e-4:
            return super().react(problem, JobFinished.model_validate(names), at)
        if work.finished:
            raise InputError(f'operation "{event.operation}" of job "{event.job}" has finished')
        if event.running:
            return self.changed(problem, **measurements.running_on(problem, work, event.done, at))
        stays = not (problem.splitting and operation.interruptible)
        return self.changed(problem, **measurements.paused(problem, work, event.done, at, stays))


CORE = OptimalControlCore()
