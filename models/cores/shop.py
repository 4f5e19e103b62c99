"""A core that puts jobs on machines. Its `steps` give it events, a checker and a Gantt chart."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from models.cores import checking, progress
from models.cores.data import (
    UNUSED_MACHINE,
    ImpliedMachinesProblem,
    ShopProblem,
    ShopResult,
    jobs_of,
)
from models.cores.events import (
    SHOP_EVENTS,
    Event,
    JobAdded,
    JobCancelled,
    JobChanged,
    JobFinished,
    JobStarted,
    MachineDown,
    MachineUp,
    merged,
)
from models.cores.faults import validated
from models.cores.interface import Core
from models.cores.names import Names
from models.cores.plots import Plot, gantt
from models.cores.references import EACH, Reference, Unmatched
from models.cores.steps import Step, operations_of
from models.errors import InputError

P = TypeVar("P", bound=ShopProblem)
R = TypeVar("R", bound=ShopResult)


class ShopCore(Core[P, R]):
    """Every method must honour `now`, `release`, `started` and `downtimes`: see `floor.Floor`."""

    event_types = SHOP_EVENTS

    @abstractmethod
    def machines(self, problem: P) -> Sequence[str]: ...

    @abstractmethod
    def steps(self, problem: P, job: Any) -> Sequence[Step]:
        """The job's operations, each after its predecessors."""

    @abstractmethod
    def check_own(self, problem: P, result: R) -> list[str]:
        """Faults in the objective and in this core's own rules, once the shared rules hold."""

    def check(self, problem: P, result: R) -> list[str]:
        """With batches or preemption, override this and pick from the rules in `checking`."""
        steps = {job.id: self.steps(problem, job) for job in jobs_of(problem)}
        return checking.all_faults(problem, steps, result.tasks) or self.check_own(problem, result)

    def plots(self, problem: P, result: R) -> list[Plot]:
        return [gantt(problem, result.tasks, self.machines(problem))]

    def references(self, problem: P) -> Iterator[Reference]:
        yield from problem.references()
        cure = ""
        machines = Names("machine", self.machines(problem))
        if isinstance(problem, ImpliedMachinesProblem):
            machines, cure = problem.known_machines(), UNUSED_MACHINE
        yield Reference(("downtimes", EACH, "machine"), machines, Unmatched.REFUSED, cure)
        yield Reference(("started", EACH, "also", EACH), machines, Unmatched.REFUSED)
        yield Reference(("started", EACH, "machine"), machines)
        yield Reference(("started", EACH, "job"), _jobs(problem))

    def restore(self, data: object, place: str = "problem") -> P:
        problem = super().restore(data, place)
        jobs = {job.id: job for job in jobs_of(problem)}
        begun = dict.fromkeys(work.job for work in problem.started)
        steps = {name: self.steps(problem, jobs[name]) for name in begun}
        return problem.model_copy(update={"started": progress.validated(problem, steps, place)})

    def event_references(self, problem: P, event: Event) -> Iterator[Reference]:
        if isinstance(name := getattr(event, "job", None), str):
            yield Reference(("job",), jobs := _jobs(problem))
            if getattr(event, "operation", None) is not None:
                job = _job(problem, jobs.require(name))
                yield Reference(("operation",), operations_of(job.id, self.steps(problem, job)))
        if hasattr(event, "machine"):
            yield Reference(("machine",), Names("machine", self.machines(problem)))

    def react(self, problem: P, event: Event, at: float) -> P:
        fields = self._changes(problem, event, at)
        if not fields:
            problem = super().react(problem, event, at)
        elif isinstance(event, JobAdded | JobChanged):
            problem = self.changed(problem, **fields)
        else:
            # These events keep the started work consistent, so every job need not be gone over.
            problem = _with_fields(problem, fields)
        return problem.model_copy(update=progress.caught_up(problem))

    def _changes(self, problem: P, event: Event, at: float) -> dict[str, object]:
        jobs = jobs_of(problem)
        match event:
            case JobAdded():
                return {"jobs": [*jobs, event.job]}
            case JobChanged():
                old = _job(problem, event.job)
                if str(event.changes.get("id", old.id)) != old.id:
                    raise InputError("a job's id cannot change: cancel it and add another")
                new = merged(old.model_dump(mode="json"), event.changes)
                jobs = [new if job is old else job for job in jobs]
                after = self.changed(problem, jobs=jobs)
                was, steps = self.steps(problem, old), self.steps(after, _job(after, old.id))
                return {"jobs": jobs, "started": progress.reforecast(after, old.id, was, steps)}
            case JobCancelled():
                return self.without_job(problem, event.job)
            case JobStarted():
                steps = self.steps(problem, _job(problem, event.job))
                return {"started": progress.start(problem, steps, event, at)}
            case JobFinished():
                steps = self.steps(problem, _job(problem, event.job))
                return {"started": progress.finish(problem, steps, event, at)}
            case MachineDown():
                until = None if event.until is None else self.own_time(problem, event.until)
                return {"downtimes": progress.take_down(problem, event.machine, at, until)}
            case MachineUp():
                return {"downtimes": progress.bring_up(problem, event.machine, at)}
        return {}

    def without_job(self, problem: P, job: str) -> dict[str, object]:
        """The fields that change when a job leaves. Extend it where jobs refer to each other."""
        return {
            "jobs": [other for other in jobs_of(problem) if other.id != job],
            "started": [work for work in problem.started if work.job != job],
        }

    def forget(self, problem: P, before: float) -> P:
        """Drop the jobs and downtimes that were over by then, so that a live state stays small."""
        over = Counter(work.job for work in problem.started if work.finished and work.end < before)
        for job in jobs_of(problem):
            if job.id in over and over[job.id] == len(self.steps(problem, job)):
                problem = _with_fields(problem, self.without_job(problem, job.id))
        downtimes = [down for down in problem.downtimes if down.end >= before]
        return problem.model_copy(update={"downtimes": downtimes})


def _with_fields(problem: P, fields: dict[str, object]) -> P:
    return validated(type(problem), {**dict(problem), **fields}, "problem")


def _jobs(problem: ShopProblem) -> Names:
    return Names("job", (job.id for job in jobs_of(problem)))


def _job(problem: ShopProblem, name: str) -> Any:
    return next(job for job in jobs_of(problem) if job.id == name)
