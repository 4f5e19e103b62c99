"""The lateness core."""

from models.cores.events import Event, JobAdded, JobChanged, JobFinished, JobStarted, MachineDown
from models.cores.lateness import checker
from models.cores.lateness.earliest_due import earliest_due
from models.cores.lateness.generator import from_rows
from models.cores.lateness.instance import ints
from models.cores.lateness.methods import METHODS
from models.cores.lateness.problem import DueJob, LatenessProblem, LatenessResult
from models.cores.plots import Plot, pareto
from models.cores.shop import ShopCore
from models.cores.steps import Step, chain


class LatenessCore(ShopCore[LatenessProblem, LatenessResult]):
    name = "lateness"
    summary = "One machine: least maximum lateness, then least makespan, and the front between"
    problem_type = LatenessProblem
    result_type = LatenessResult
    methods = METHODS
    whole_times = True

    def prepare(self) -> None:
        earliest_due(ints([0]), ints([1]), ints([1]), False)

    def example(self) -> LatenessProblem:
        """The paper's Example 1."""
        return from_rows([(0, 5, 75), (0, 30, 80), (11, 5, 11), (36, 10, 53), *[(42, 10, 52)] * 3])

    def sample_events(self) -> list[Event]:
        return [
            JobStarted(job="2", at=0),
            JobChanged(job="4", changes={"release": 44}, at=10),
            JobFinished(job="2", at=32),
            MachineDown(machine="machine", until=36, at=32),
            JobAdded(job={"id": "8", "release": 50, "duration": 4, "due": 56}, at=33),
        ]

    def machines(self, problem: LatenessProblem) -> list[str]:
        return [problem.machine]

    def steps(self, problem: LatenessProblem, job: DueJob) -> list[Step]:
        return chain([{problem.machine: job.duration}])

    def check_own(self, problem: LatenessProblem, result: LatenessResult) -> list[str]:
        return checker.faults(problem, result)

    def plots(self, problem: LatenessProblem, result: LatenessResult) -> list[Plot]:
        points = [(point.lateness, point.makespan) for point in result.front]
        front = pareto(points, (result.objective, result.makespan), "maximum lateness", "makespan")
        return [*super().plots(problem, result), front]


CORE = LatenessCore()
