from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from models.cores.max_plus import algebra
from models.cores.max_plus.algebra import EPSILON as E
from models.cores.max_plus.analysis import matrices
from models.cores.max_plus.circuits import DeadlockError, PeriodicGraph, cycle_time, recovery_times
from models.cores.max_plus.core import CORE
from models.cores.max_plus.instances import printer, two_modes
from models.errors import NoScheduleError


def modes_of(problem):
    options = problem.choices[0].options
    return [matrices(problem, problem.arcs_in({"mode": option.id})) for option in options]


def random_system(seed):
    """Three modes, each with its own order of the events within a cycle."""
    draw = np.random.default_rng(seed)
    options = []
    for mode in range(3):
        rank = draw.permutation(3)
        arcs = [
            {"source": a, "target": b, "time": draw.integers(0, 9), "lag": lag}
            for a, b, lag in product(range(3), range(3), (0, 1))
            if (lag or rank[a] < rank[b]) and draw.random() < 0.35
        ]
        arcs.append({"source": "u", "target": int(draw.integers(3)), "time": 1})
        options.append({"id": mode, "arcs": arcs})
    return CORE.validate(
        {
            "events": [{"id": i} for i in range(3)],
            "inputs": [{"id": "u"}],
            "choices": [{"id": "mode", "options": options}],
        }
    )


def test_alternating_is_slower_than_either_mode():
    result = CORE.solve(two_modes())
    analysis = result.analysis
    first, second = modes_of(two_modes())

    assert [part.tolist() for part in first.explicit()] == [[[2, 5], [E, 3]], [[0, 3], [E, 1]]]
    assert [part.tolist() for part in second.explicit()] == [[[1, E], [3, E]], [[E, 1], [E, 3]]]
    assert [mode.cycle_time for mode in analysis.modes] == [3, 1]
    assert (result.objective, analysis.largest_entry, analysis.controllability.strong) == (4, 5, 1)
    states = algebra.simulate([first, second, first], np.zeros(2), np.zeros((3, 2)))
    assert states.tolist() == [[5, 3], [6, 8], [13, 11]]


@pytest.mark.parametrize("times", [(1, 5, 1, 2, 1), (1, 1, 1, 9, 1), (1, 2, 9, 3, 1)])
def test_the_duplex_printers_cycle_time(times):
    _, t2, t3, t4, _ = times
    duplex = CORE.solve(printer(times, [])).analysis.modes[0]

    assert duplex.cycle_time == max(2 * t2, t4, (2 * t2 + t3 + t4) / 2)


@pytest.mark.parametrize("seed", range(150))
def test_the_cycle_time_is_that_of_the_slowest_circuit(seed):
    draw = np.random.default_rng(seed)
    arcs = {
        (a, b): (draw.integers(-3, 10), draw.choice([0, 1, 1, 2]))
        for a, b in product(range(6), repeat=2)
        if draw.random() < 0.25
    }
    sums = [
        np.sum([arcs[pair] for pair in nx.utils.pairwise(circuit, cyclic=True)], axis=0)
        for circuit in nx.simple_cycles(nx.DiGraph(list(arcs)))
    ]
    graph = PeriodicGraph.of(6, [(*pair, *values) for pair, values in arcs.items()])
    ratios = [weight / lag for weight, lag in sums if lag]

    if any(weight > 0 and not lag for weight, lag in sums):
        with pytest.raises(DeadlockError):
            cycle_time(graph)
    elif ratios:
        found = cycle_time(graph)
        assert found.value == pytest.approx(max(ratios))
        assert graph.slack(found.offsets, found.value).min() > -1e-9
    else:
        assert cycle_time(graph) is None


@pytest.mark.parametrize("seed", range(25))
def test_growth_rate_and_controllability_follow_their_definitions(seed):
    problem = random_system(seed)
    analysis = CORE.solve(problem).analysis
    explicit = [mode.explicit() for mode in modes_of(problem)]
    entries = [(i, j, a[i, j]) for a, _ in explicit for i, j in np.argwhere(a > E)]
    rows = [[-1, *(np.eye(3)[i] - np.eye(3)[j])] for i, j, _ in entries]
    least = linprog([1, 0, 0, 0], rows, [-value for *_, value in entries], bounds=(None, None))

    assert analysis.growth_rate == pytest.approx(least.fun)
    slowest = max(mode.cycle_time or 0 for mode in analysis.modes)
    assert slowest <= analysis.growth_rate <= analysis.largest_entry

    states, weak, strong = [np.full(3, E)], None, None
    for cycles in range(1, 5):
        states = [mode.step(state, np.zeros(1)) for state in states for mode in explicit]
        reached = [state.min() > E for state in states]
        weak = weak or (cycles if any(reached) else None)
        strong = strong or (cycles if all(reached) else None)
    assert (analysis.controllability.weak, analysis.controllability.strong) == (weak, strong)


@pytest.mark.parametrize("seed", range(10))
def test_the_dynamic_graph_and_the_explicit_matrices_give_the_same_times(seed):
    problem, sequence = random_system(seed), [0, 2, 1, 1]
    # Events that nothing reaches stay at `now`, which an arc from the input at 0 expresses.
    problem = CORE.changed(
        problem,
        arcs=[{"source": "u", "target": event, "time": 0} for event in range(3)],
        horizon=4,
        observed={event: {-1: 0} for event in range(3)},
        locks={"mode": dict(enumerate(sequence))},
    )
    times = [each.time for each in CORE.solve(problem, "as-planned").times if each.event != "u"]
    modes = [modes_of(problem)[mode] for mode in sequence]

    assert times == algebra.simulate(modes, np.zeros(3), np.zeros((4, 1))).ravel().tolist()


def test_a_timetable_with_a_minute_to_spare_absorbs_a_delay():
    arcs = [("1", "1", 2), ("2", "1", 5), ("1", "2", 3), ("2", "2", 3)]
    problem = CORE.validate(
        {
            "events": [{"id": "1", "timetable": 1}, {"id": "2", "timetable": 0}],
            "arcs": [{"source": a, "target": b, "time": time, "lag": 1} for a, b, time in arcs],
            "period": 5,
            "horizon": 4,
            "observed": {"1": {0: 1}, "2": {0: 3}},
        }
    )
    result = CORE.solve(problem)

    assert (result.analysis.margin, sorted(result.analysis.critical_circuit)) == (1, ["1", "2"])
    assert result.analysis.recovery == {"1": {"1": 2, "2": 1}, "2": {"1": 1, "2": 2}}
    assert [each.delay for each in result.times] == [0, 3, 2, 1, 0, 1, 0, 0]


def test_recovery_takes_the_tighter_of_parallel_arcs_even_with_no_slack():
    graph = PeriodicGraph.of(3, [(0, 1, 0, 0), (0, 1, 0, 0), (1, 2, 0, 0)])

    assert recovery_times(graph, np.array([7.0, 4, 0]), [0]).ravel().tolist() == [np.inf, 4, 4]


def test_a_deadlock_names_its_events():
    arcs = [{"source": "a", "target": "b", "time": 1}, {"source": "b", "target": "a", "time": 1}]
    problem = CORE.validate({"events": [{"id": "a"}, {"id": "b"}], "arcs": arcs})

    with pytest.raises(NoScheduleError, match=r"a → b|b → a"):
        CORE.solve(problem)


def test_the_checker_refuses_a_growth_rate_that_ignores_switching():
    result = CORE.solve(two_modes())
    loop = result.analysis.growth_circuit[0].model_copy(
        update={"source": "x2", "target": "x2", "time": 3, "lag": 1, "mode": 0}
    )
    analysis = result.analysis.model_copy(update={"growth_rate": 3, "growth_circuit": [loop]})
    faults = CORE.check(
        two_modes(), result.model_copy(update={"analysis": analysis, "objective": 3})
    )

    assert faults and all("can grow faster than 3" in fault for fault in faults)
