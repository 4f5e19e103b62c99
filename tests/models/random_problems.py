"""Seeded small problems that between them use every rule of the engine."""

from random import Random

from models.engine.problem import NEVER, Arc, Closure, Cost, Job, Operation, Problem, Use


def random_problem(seed: int, most_jobs: int = 4, most_steps: int = 4) -> Problem:
    """Even seeds give trains on a line, and odd seeds jobs of any shape. Some are infeasible.

    Times are a few seconds, and often zero, so that many things happen in the same second.
    """
    draw = Random(seed)
    origin = draw.choice([0, 0, 1_800_000_000])
    count = draw.randint(2, most_jobs)
    if seed % 2 == 0:
        line = _Line(draw, most_steps)
        shapes = [line.train() for _ in range(count)]
    else:
        resources = draw.randint(2, 6)
        shapes = [_any_shape(draw, resources, most_steps) for _ in range(count)]
    jobs = [_with_times_and_costs(draw, operations, origin) for operations in shapes]
    return Problem([Job.of(job) for job in jobs], _arcs(draw, jobs), _closures(draw, jobs, origin))


class _Line:
    """Sections in a row, each with parallel tracks of one or two blocks, and perhaps a headway."""

    def __init__(self, draw: Random, most_sections: int) -> None:
        self.draw = draw
        self.sections = [
            (
                draw.choice([1, 1, 2, 2, 3]),
                draw.choice([1, 1, 2]),
                draw.choice([0, 0, 1, 2]),
                draw.choice([0, 0, 0, 5]),
            )
            for _ in range(draw.randint(2, max(2, most_sections)))
        ]

    def train(self) -> list[Operation]:
        draw = self.draw
        first = draw.choice([0, 0, draw.randrange(len(self.sections))])
        way = draw.choice([1, -1])
        operations = [Operation(0, [])]
        ends = [0]
        for section in list(range(len(self.sections)))[::way][first:]:
            duration = draw.choice([0, 1, 2, 3, 5])
            before, ends = ends, []
            for track in range(self.sections[section][0]):
                chain = self._passage(section, track, way, duration + (draw.random() < 0.1))
                ends.append(_append(operations, before, chain))
        _append(operations, ends, [Operation(0, [])])
        return operations

    def _passage(self, section: int, track: int, way: int, duration: int) -> list[Operation]:
        _, blocks, clear_time, headway = self.sections[section]
        base = 4 * (3 * section + track)
        uses = [Use(base + block, clear_time) for block in range(blocks)][::way]
        chain = [Operation(duration, [], [use]) for use in uses]
        if headway:
            chain.insert(0, Operation(0, [], [uses[0], Use(base + 2 + (way > 0), headway)]))
        return chain


def _append(operations: list[Operation], before: list[int], chain: list[Operation]) -> int:
    for operation in chain:
        for number in before:
            operations[number].successors.append(len(operations))
        before = [len(operations)]
        operations.append(operation)
    return before[0]


def _any_shape(draw: Random, resources: int, most_steps: int) -> list[Operation]:
    """Routes of unequal length, which may come back to a resource, and an exit that may hold."""
    size = draw.randint(2, most_steps + 2)
    successors = [{draw.randint(n + 1, min(n + 2, size - 1))} for n in range(size - 1)] + [set()]
    for number in range(1, size):
        if not any(number in after for after in successors) or draw.random() < 0.25:
            successors[draw.randint(max(0, number - 3), number - 1)].add(number)
    operations = []
    for after in successors:
        count = draw.choice([0, 1, 1, 1, 2]) if after else int(draw.random() < 0.15)
        uses = [Use(r, draw.choice([0, 0, 0, 1, 4])) for r in draw.sample(range(resources), count)]
        operations.append(Operation(draw.choice([0, 0, 1, 2, 3, 6]), sorted(after), uses))
    return operations


def _with_times_and_costs(draw: Random, shape: list[Operation], origin: int) -> list[Operation]:
    ready = origin + draw.choice([0, 0, 0, 2, 5])
    operations = []
    for number, operation in enumerate(shape):
        start_lb, start_ub, costs = 0, NEVER, []
        if number == 0:
            start_lb, start_ub = ready, ready if draw.random() < 0.25 else NEVER
        elif draw.random() < 0.12:
            start_lb = ready + draw.randint(0, 10)
        elif draw.random() < 0.05:
            start_ub = ready + draw.randint(2, 20)
        if not operation.successors or draw.random() < 0.1:
            costs.append(Cost(ready + draw.randint(0, 8), draw.randint(1, 3)))
        if draw.random() < 0.1:
            threshold = draw.choice([0, ready + draw.randint(0, 12)])
            costs.append(Cost(threshold, draw.randint(0, 1) * (threshold > 0), draw.randint(1, 9)))
        operations.append(operation._replace(start_lb=start_lb, start_ub=start_ub, costs=costs))
    return operations


def _arcs(draw: Random, jobs: list[list[Operation]]) -> list[Arc]:
    arcs = []
    for _ in range(draw.choice([0, 0, 1, 2, 3])):
        first, second = draw.sample(range(len(jobs)), 2)
        ends = first, draw.randrange(len(jobs[first])), second, draw.randrange(len(jobs[second]))
        arcs.append(Arc(*ends, draw.choice([0, 0, 2, 5]), draw.choice([None, 3, 12])))
    return arcs


def _closures(draw: Random, jobs: list[list[Operation]], origin: int) -> list[Closure]:
    used = [use.resource for job in jobs for operation in job for use in operation.uses]
    closures = []
    for _ in range(draw.choice([0, 0, 1, 2]) if used else 0):
        start = origin + draw.randint(0, 12)
        closures.append(Closure(draw.choice(used), start, start + draw.randint(1, 8)))
    return closures
