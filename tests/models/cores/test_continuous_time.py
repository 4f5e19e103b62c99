import random

import numpy as np
import pytest
from scipy.optimize import linprog

from dispatcher.cores.calls import run_core
from models.cores.continuous_time.core import CORE
from models.cores.continuous_time.procedures import gradient, in_a_row
from models.cores.continuous_time.queues import Queues
from models.cores.interface import Options
from models.cores.sequencing.listing import by_priority
from models.cores.sequencing.network import Choice
from models.cores.sequencing.timing import timed
from models.errors import InputError
from tests.models.cores.oracles import Oracle, with_a_past


def random_orders(dice):
    route = {
        str(n): {
            "duration": dice.randint(1, 9),
            "resources": dice.sample("ABCD", dice.choice([1, 1, 2])),
            "after": [str(before) for before in range(n) if dice.random() < 0.6],
        }
        for n in range(4)
    }
    jobs = [
        {"id": n, "release": dice.choice([0, 0, 4]), "deadline": dice.choice([None, 22, 45])}
        for n in range(3)
    ]
    return CORE.validate({"route": route, "jobs": jobs})


def optimum(problem):
    """The least total lateness, and with that the least sum of finishes."""
    oracle = Oracle(CORE, problem)
    due = [oracle.finish[j.id] - int(j.deadline) for j in problem.jobs if j.deadline]
    lateness = oracle.least(sum(oracle.latest([0, late]) for late in [*due, 0]))
    return lateness, oracle.least(sum(oracle.finish.values()))


def test_the_worked_example_and_its_variants():
    example = CORE.example()
    assert CORE.solve(example, time_limit=60).objective == 45
    proof = CORE.solve(example, "mip", time_limit=60)
    assert (proof.objective, proof.optimal) == (45, True)
    assert CORE.solve(example, "gradient", time_limit=0).finishes == {"1": 18, "2": 32}
    three = CORE.changed(example, jobs=[{"id": n} for n in range(3)])
    assert CORE.solve(three, time_limit=60).objective == 78


def test_the_least_sum_of_ft06(shared):
    result = run_core(
        "continuous-time", shared / "data/jsplib/ft06", method="annealing", time_limit=60
    )
    assert result.objective == 265


@pytest.mark.parametrize("seed", range(12))
def test_against_cp_sat(seed):
    dice = random.Random(seed)
    problem = with_a_past(CORE, random_orders(dice), dice)
    best = optimum(problem)

    def score(method, limit=60):
        result = CORE.solve(problem, method, time_limit=limit)
        return sum(result.late.values()), result.objective

    assert score("annealing") == best
    assert best <= score("swap-walk") <= score("swap-walk", 0)
    assert best <= score("multistart") <= score("gradient") <= score("gradient", 0)


@pytest.mark.parametrize("seed", range(8))
def test_the_longest_path_pass_solves_the_fixed_sequence_lp(seed):
    dice = random.Random(seed)
    network = random_orders(dice).network()
    order = list(by_priority(network, [dice.random() for _ in range(len(network))]))
    held = [set(step.durations) | set(step.also) for _, step in network.operations]
    arcs = [(a, b) for i, a in enumerate(order) for b in order[i + 1 :] if held[a] & held[b]]
    arcs += [(a, b) for b, before in enumerate(network.before) for a, _ in before]
    unit, durations = np.eye(len(network)), network.arrays.duration.min(axis=1)
    lp = linprog(
        np.ones(len(network)),
        A_ub=[unit[a] - unit[b] for a, b in arcs],
        b_ub=[-durations[a] for a, _ in arcs],
        bounds=[(ready, None) for ready in network.arrays.ready[:, 0]],
    )
    assert timed(network, Choice(np.array(order), network.fastest())).start == pytest.approx(lp.x)


@pytest.mark.parametrize("seed", range(8))
def test_the_gradient_ends_where_no_one_place_shift_is_better(seed):
    network = random_orders(random.Random(seed)).network()
    queues = Queues(network, gradient(network, Options(60))[0].order)
    assert queues.rank <= Queues(network, in_a_row(network)).rank
    for op, resources in enumerate(queues.held):
        for resource in resources:
            found = queues.passing(op, queues.ahead_of(op, resource)[-1:])
            assert found is None or found[1] >= queues.rank


def test_a_deadline_outranks_the_sum_and_a_missed_one_is_reported():
    route = {"wash": {"duration": 1.5, "resources": ["road"]}}
    jobs = [{"id": "short"}, {"id": "long", "durations": {"wash": 10.25}, "deadline": 10}]
    result = run_core("continuous-time", {"route": route, "jobs": jobs})
    assert (result.finishes, result.late) == ({"long": 10.25, "short": 11.75}, {"long": 0.25})


def test_a_circle_of_precedences_is_named():
    step = {"duration": 1, "resources": ["A"]}
    with pytest.raises(InputError, match=r'job "1": .* circle: a -> b -> a'):
        CORE.validate({"route": {"a": {**step, "after": ["b"]}, "b": step}, "jobs": [{"id": 1}]})
