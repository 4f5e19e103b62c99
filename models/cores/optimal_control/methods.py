"""The named methods, and how any of their trajectories becomes a result."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from models.cores.data import Task
from models.cores.interface import Options
from models.cores.names import listed
from models.cores.optimal_control import approximation, priorities, shooting
from models.cores.optimal_control.attainable import attainable_sets
from models.cores.optimal_control.indicators import indicators, job_reports
from models.cores.optimal_control.plant import Plant, Trajectory
from models.cores.optimal_control.problem import ControlProblem
from models.cores.optimal_control.programme import Proof, solve_exactly
from models.cores.optimal_control.result import ControlResult, Setup, Stint
from models.cores.optimal_control.shortening import solve_shortened
from models.cores.optimal_control.translation import plant_of
from models.errors import InputError

SMALL = 3000
"""Up to this many binaries, the default method tries the exact one."""
LARGEST_EXACT = 200_000
WARM_START_TRIALS = 150


class Found(NamedTuple):
    proof: Proof
    iterates: Sequence[Trajectory] = ()
    converged: bool | None = None


def _share(options: Options, share: float) -> Options:
    """Options that expire once that share of the remaining time has gone."""
    return replace(options, time_limit=options.time_limit - (1 - share) * options.remaining())


def _auto(plant: Plant, options: Options) -> Found:
    """The exact method as far as it is affordable, then searches until the time is up."""
    proof = Proof(_start(plant))
    # No schedule is shorter than its longest operation.
    if plant.size / plant.steps * min(max(plant.durations, default=0), plant.steps) <= SMALL:
        proof = _warm_start(plant, options)
        if not proof.optimal:
            seconds = _share(options, 0.6).remaining
            proof = solve_shortened(plant, proof.trajectory, SMALL, seconds)
    for seed in count(options.seed):
        if proof.optimal:
            break
        found = priorities.search(plant, options.expired, seed)
        if found.cost < proof.trajectory.cost - 1e-7:
            proof = proof._replace(trajectory=found)
        proof = _proven_if_free(plant, proof)
        if options.expired():
            break
    return Found(proof)


def _exact(plant: Plant, options: Options) -> Found:
    if plant.size > LARGEST_EXACT:
        raise InputError('the problem is too large for the exact method: use "search"')
    known = _warm_start(plant, options)
    return Found(
        known if known.optimal else solve_exactly(plant, known.trajectory, options.remaining)
    )


def _warm_start(plant: Plant, options: Options) -> Proof:
    known = priorities.search(plant, _share(options, 0.3).expired, options.seed, WARM_START_TRIALS)
    return _proven_if_free(plant, Proof(known))


def _proven_if_free(plant: Plant, proof: Proof) -> Proof:
    has_rewards = min(plant.per_step.min(initial=0), plant.per_unit.min(initial=0)) < 0
    return proof if has_rewards or proof.trajectory.cost else proof._replace(bound=0)


def _search(plant: Plant, options: Options) -> Found:
    return Found(Proof(priorities.search(plant, options.expired, options.seed)))


def _rule(rule: Callable[[Plant], list[priorities.Priority]], plant: Plant, _: Options) -> Found:
    return Found(Proof(priorities.follow(plant, rule(plant))))


def _start(plant: Plant) -> Trajectory:
    return priorities.follow(plant, priorities.first_in_first_out(plant))


def _best(iterates: Sequence[Trajectory]) -> Proof:
    return Proof(min(iterates, key=lambda each: each.cost))


def _iterate(method: Callable[..., list[Trajectory]], plant: Plant, options: Options) -> Found:
    iterates = method(plant, _start(plant), options.expired)
    return Found(_best(iterates), iterates)


def _shoot(method: Callable[..., None], from_zero: bool, plant: Plant, options: Options) -> Found:
    start, search = _start(plant), shooting.Shooting(plant, options.expired)
    method(search, np.zeros(len(plant.works)) if from_zero else start)
    converged = any(not any(each.left) for each in search.iterates)
    return Found(_best([start, *search.iterates]), search.iterates, converged)


def _run(
    method: Callable[[Plant, Options], Found], problem: ControlProblem, options: Options
) -> ControlResult:
    plant, now = plant_of(problem), math.ceil(problem.now)
    # Reporting and checking need some of the time too.
    options = _share(options, 0.85)
    found = method(plant, _share(options, 0.4) if problem.attainable else options)
    sets = problem.attainable and attainable_sets(
        problem,
        problem.attainable,
        plant,
        lambda other, shares: _auto(other, _share(options, min(1, 2 / shares))).proof,
    )
    trajectory = found.proof.trajectory
    names = [(job.id, operation.id) for job in problem.jobs for operation in job.operations]
    stints = _stints(plant, trajectory, names, now)
    jobs = job_reports(problem, plant, trajectory, now)
    unfinished: dict[str, dict[str, float]] = {}
    for (job, operation), left in zip(names, trajectory.left, strict=True):
        if left:
            unfinished.setdefault(job, {})[operation] = left
    return ControlResult(
        objective=trajectory.cost,
        optimal=found.proof.optimal,
        bound=found.proof.bound,
        notes=_unfinished_notes(problem, unfinished),
        tasks=[*(work.task() for work in problem.started), *_tasks(stints)],
        stints=stints,
        setups=_setups(plant, trajectory, now),
        unfinished=unfinished,
        jobs=jobs,
        indicators=indicators(problem, plant, trajectory, jobs),
        history=[each.cost for each in found.iterates],
        converged=found.converged,
        attainable=sets or [],
    )


def _unfinished_notes(
    problem: ControlProblem, unfinished: dict[str, dict[str, float]]
) -> list[str]:
    left = [f'"{name}" of job "{job}"' for job, own in unfinished.items() for name in own]
    verdict = f"Not finished within the horizon of {problem.horizon} steps"
    return [f"{verdict}: {listed(left)}."] if left else []


def _stints(
    plant: Plant, trajectory: Trajectory, names: Sequence[tuple[str, str]], now: int
) -> list[Stint]:
    spans: list[tuple[int, int, float, int, int]] = []
    records = (
        (m, t, i, flow) for t, acting in enumerate(trajectory.control) for i, m, flow in acting
    )
    for machine, step, index, flow in sorted(records):
        goes_on = spans and spans[-1][:3] == (machine, index, flow) and spans[-1][4] == step
        spans.append((machine, index, flow, spans.pop()[3] if goes_on else step, step + 1))
    return [
        Stint(
            job=names[index][0],
            operation=names[index][1],
            machine=plant.channels[machine].machine.id,
            start=now + start,
            end=now + end,
            rate=flow,
        )
        for machine, index, flow, start, end in spans
    ]


def _tasks(stints: Sequence[Stint]) -> list[Task]:
    tasks: list[Task] = []
    for each in stints:
        start, last = each.start, tasks[-1] if tasks else None
        if last and (last.job, last.operation, last.machine, last.end) == (
            each.job,
            each.operation,
            each.machine,
            each.start,
        ):
            start = tasks.pop().start
        tasks.append(Task(**each.model_dump(exclude={"rate", "start"}), start=start))
    return tasks


def _setups(plant: Plant, trajectory: Trajectory, now: int) -> list[Setup]:
    """Each as late as it can be."""
    family, setups = [channel.family for channel in plant.channels], []
    for step, acting in enumerate(trajectory.control):
        for index, machine, _ in acting:
            own, opened = plant.channels[machine].machine, plant.open_steps[machine]
            new = plant.works[index].family
            if needed := min(own.setup_between(family[machine], new), opened[step]):
                start = opened.index(opened[step] - needed + 1) - 1
                setups.append(Setup(machine=own.id, family=new, start=now + start, end=now + step))
            family[machine] = new
    return setups


_NAMED: dict[str, Callable[[Plant, Options], Found]] = {
    "auto": _auto,
    "exact": _exact,
    "search": _search,
    "dyn": partial(_iterate, approximation.approximate),
    "dyn-events": partial(_iterate, partial(approximation.approximate, on_triggers=True)),
    "dyn-windows": partial(_iterate, approximation.approximate_in_windows),
    "dive": partial(_iterate, approximation.dive),
    "newton": partial(_shoot, shooting.newton, True),
    "newton-halving": partial(_shoot, partial(shooting.newton, halving=True), True),
    "gradient": partial(_shoot, shooting.gradient, True),
    "subgradient": partial(_shoot, shooting.subgradient, True),
    "penalty": partial(_shoot, shooting.penalise, False),
    "two-phase": partial(_shoot, shooting.two_phases, False),
    "fifo": partial(_rule, priorities.first_in_first_out),
    "lifo": partial(_rule, priorities.last_in_first_out),
}
METHODS = {name: partial(_run, method) for name, method in _NAMED.items()}
