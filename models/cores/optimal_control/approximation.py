"""Successive approximations: improve a schedule by the adjoints of the last. All are heuristics."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from models.cores.optimal_control.hamiltonian import Hamiltonian
from models.cores.optimal_control.indicators import interruption_penalty
from models.cores.optimal_control.plant import Floats, Plant, Trajectory
from models.cores.optimal_control.sweep import Pair, Sweep

Expired = Callable[[], bool]

ITERATIONS = 30
ACCURACY = 1e-9


def approximate(
    plant: Plant,
    start: Trajectory,
    expired: Expired,
    on_triggers: bool = False,
    end_weights: Floats | None = None,
) -> list[Trajectory]:
    """DYN. The iterates, which may rise as well as fall, until one repeats."""
    iterates = [start]
    while len(iterates) <= ITERATIONS and not expired():
        found = Hamiltonian.along(plant, iterates[-1], end_weights).sweep(on_triggers)
        if any(found.control == earlier.control for earlier in iterates):
            break
        iterates.append(found)
    return iterates


def approximate_in_windows(plant: Plant, start: Trajectory, expired: Expired) -> list[Trajectory]:
    """Adopt the new control only in a window where that lowers the cost, so the iterates fall."""
    iterates = [start]
    while not expired():
        current = iterates[-1]
        adjoint = Hamiltonian.along(plant, current)
        gains = adjoint.values(adjoint.sweep()) - adjoint.values(current)
        trials = (_splice(adjoint, current, window) for window in _windows(gains) if not expired())
        better = next((trial for trial in trials if trial.cost < current.cost - ACCURACY), None)
        if better is None:
            break
        iterates.append(better)
    return iterates


def _windows(gains: Floats) -> Iterator[range]:
    """All steps; then each run where the new Hamiltonian is higher, and its first step."""
    yield range(len(gains))
    runs = [
        list(run) for up, run in groupby(range(len(gains)), lambda t: gains[t] > ACCURACY) if up
    ]
    for run in sorted(runs, key=lambda run: -gains[run].sum()):
        yield range(run[0], run[-1] + 1)
        yield range(run[0], run[0] + 1)


def _splice(adjoint: Hamiltonian, old: Trajectory, window: range) -> Trajectory:
    """Simulate again, since the two controls side by side could break a precedence.

    Outside the window, operations go in the order that the old control gave them.
    """
    plant = adjoint.plant
    rank = np.minimum(old.ends, plant.steps + 1)
    old_order = replace(
        adjoint, work_value=np.repeat(1e9 * (plant.steps + 2 - rank)[:, None], plant.steps, axis=1)
    )

    def policy(state: Sweep) -> list[Pair]:
        if state.step in window:
            return adjoint.assign(state)
        if state.step < min(window.start, len(old.control)):
            pairs = [(index, machine) for index, machine, _ in old.control[state.step]]
            return [(i, m) for i, m in pairs if i in state.ready and m in state.options(i)]
        return old_order.assign(state)

    return Sweep(plant).run(policy, adjoint.worth)


def dive(plant: Plant, start: Trajectory, expired: Expired) -> list[Trajectory]:
    """Branch on each forbidden interruption of the relaxed schedule, and keep the best child.

    Either the interrupted operation is protected, or it waits until its challenger has begun.
    The relaxed cost is no true bound, so nothing is proven.
    """
    iterates = approximate(plant, start, expired)
    adjoint = Hamiltonian.along(plant, min(iterates, key=lambda each: each.cost))
    protected: frozenset[int] = frozenset()
    relaxed = _relax(adjoint, protected)
    while not expired() and (conflict := _first_interruption(plant, relaxed, protected)):
        step, victims = conflict
        children = [(adjoint, protected | {victim}) for victim in victims] + [
            (replace(adjoint, not_before={**adjoint.not_before, victim: step}), protected)
            for victim in victims
        ]
        found = [_relax(*child) for child in children]
        costs = [
            each.cost + interruption_penalty(plant, each, forbidden_only=True) for each in found
        ]
        (adjoint, protected), relaxed = children[np.argmin(costs)], found[np.argmin(costs)]
        iterates.append(adjoint.sweep())
    return iterates


def _relax(adjoint: Hamiltonian, protected: frozenset[int]) -> Trajectory:
    state = Sweep(adjoint.plant, relaxed=True)
    state.protected |= protected
    return state.run(adjoint.assign, adjoint.worth)


def _first_interruption(
    plant: Plant, relaxed: Trajectory, protected: frozenset[int]
) -> tuple[int, list[int]] | None:
    running: dict[int, int] = {}
    for step, acting in enumerate(relaxed.control):
        now = {index: machine for index, machine, _ in acting}
        victims = [
            index
            for index, machine in running.items()
            if relaxed.ends[index] > step
            and now.get(index, None if plant.channels[machine].factor[step] else machine) != machine
        ]
        if victims:
            return step, victims
        running |= {
            i: m for i, m in now.items() if not (plant.works[i].interruptible or i in protected)
        }
    return None
