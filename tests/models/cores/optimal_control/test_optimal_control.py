import random
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest

from models.cores.optimal_control.core import CORE
from models.cores.optimal_control.hamiltonian import Hamiltonian
from models.cores.optimal_control.indicators import interruption_penalty
from models.cores.optimal_control.instances import rewarded_chains, small_random, two_chains
from models.cores.optimal_control.plant import evaluate
from models.cores.optimal_control.sweep import Sweep
from models.cores.optimal_control.translation import plant_of
from models.errors import InputError
from tests.models.cores.optimal_control.oracle import optimum

DEPOT = Path(__file__).parents[4] / "examples/cores/optimal-control.json"
HEURISTICS = [name for name in CORE.methods if name not in ("auto", "exact", "search")]


def solve(problem, method=None):
    return CORE.solve(problem, method, time_limit=200)


def after(problem, *events):
    for event in events:
        problem = CORE.apply(problem, CORE.parse_event(event))
    return problem


def chargers(**fields):
    """Two sets that each need 6, on chargers that give 2 a step, from a grid that gives 3."""
    charge = {"id": "charge", "volume": 6, "machines": {"road": 2}, "uses": {"grid": 1}}
    return CORE.validate(
        {
            "horizon": 10,
            "machines": [{"id": name, "station": "road"} for name in "12"],
            "resources": [{"id": "grid", "rate": 3}],
            "jobs": [{"id": name, "due": 4, "operations": [charge]} for name in "ab"],
        }
        | fields
    )


def rich_case(seed):
    """Every rule of the model, each with some chance, in a case small enough for the oracle."""
    draw = random.Random(seed)
    supplied = draw.random() < 0.5

    def operation(name, **links):
        return {
            "id": name,
            "volume": draw.randint(1, 3),
            "machines": {m: draw.randint(1, 2) for m in draw.choice(["1", "2", "12"])},
            "interruptible": draw.random() < 0.6,
            "family": draw.choice("fg"),
            "uses": {"fuel": 1} if supplied and draw.random() < 0.6 else {},
            "storage": "siding" if draw.random() < 0.4 else None,
            "penalties": [
                {
                    "start": draw.randint(0, 3),
                    "end": draw.randint(3, 6),
                    "per_step": draw.randint(-6, 3),
                },
                {"start": draw.randint(0, 6), "per_unit": draw.randint(0, 2)},
            ],
        } | links

    forked = [operation("x"), operation("y", after=[]), operation("z", after_any=["x", "y"])]
    return CORE.validate(
        {
            "horizon": 6,
            "splitting": draw.random() < 0.5,
            "weights": {"missed": 50, "unfinished": 0 if supplied else 2},
            "machines": [
                {"id": "1", "setup": draw.randint(0, 2)},
                {
                    "id": "2",
                    "setup": draw.randint(0, 1),
                    "shifts": [{"end": 2}, {"start": draw.randint(2, 4)}],
                },
            ],
            "resources": [{"id": "fuel", "rate": draw.randint(1, 3), "stock": 1, "refill": 1}],
            "storages": {"siding": draw.randint(3, 4)},
            "jobs": [
                {"id": "a", "due": 4, "weight": 3, "late_cost": 5, "operations": forked},
                {
                    "id": "b",
                    "release": draw.randint(0, 2),
                    "due": 3,
                    "after": ["a"] if draw.random() < 0.2 else [],
                    "operations": [operation("x")],
                },
            ],
        }
    )


@pytest.mark.parametrize("interruptible", [False, True])
def test_the_published_example(interruptible):
    problem = two_chains(interruptible)
    result = solve(problem)

    assert (result.objective, result.optimal, optimum(problem)) == (-190, True, -190)
    assert solve(problem, "fifo").objective == -140
    assert solve(problem, "search").objective == -190
    assert solve(problem, "dyn").objective == -180


def test_the_default_finds_one_of_the_three_best_orders():
    order = [task.job + task.operation for task in solve(two_chains()).tasks]

    assert " ".join(order) in ("11 21 22 12 23 13", "11 21 12 22 23 13", "11 12 21 22 23 13")


def test_successive_approximation_misses_the_optimum_of_two_unit_jobs():
    problem = rewarded_chains([[(1, 2, 2)], [(1, 1, 1)]], [0, 0], horizon=2)

    assert (solve(problem, "dyn").objective, solve(problem).objective) == (-2, -3)


def test_the_penalty_for_an_interruption():
    plant, turn = plant_of(two_chains(True)), [(0, 0, 1.0)]

    assert interruption_penalty(plant, evaluate(plant, [turn, turn])) == 0
    assert interruption_penalty(plant, evaluate(plant, [turn, [], [], turn])) == 16


@pytest.mark.parametrize(
    "problem",
    [rich_case(seed) for seed in range(16)] + [small_random(seed, seed % 2) for seed in range(4)],
)
def test_the_exact_method_is_optimal_and_each_heuristic_lies_between_it_and_its_start(problem):
    best, start = optimum(problem), solve(problem, "fifo").objective
    exact = solve(problem, "exact")

    assert exact.objective == pytest.approx(best, abs=1e-3) and exact.optimal
    for method in HEURISTICS:
        result = solve(problem, method)
        assert result.objective >= best - 1e-3
        assert method == "lifo" or result.objective <= start
        if method == "dyn-windows":
            assert all(later < earlier for earlier, later in pairwise(result.history))


@pytest.mark.parametrize("seed", range(5))
def test_the_assignment_maximises_the_hamiltonian(seed):
    draw = np.random.default_rng(seed)
    speeds, values = draw.integers(1, 5, (4, 3)), draw.normal(1, 2, (4, 1))
    jobs = [
        {"id": i, "operations": [{"id": 1, "volume": 9, "machines": dict(enumerate(row))}]}
        for i, row in enumerate(speeds.tolist())
    ]
    plant = plant_of(
        CORE.validate({"horizon": 1, "machines": [{"id": m} for m in range(3)], "jobs": jobs})
    )
    [acting] = Sweep(plant).run(Hamiltonian(plant, values, np.zeros(3)).assign).control

    terms = speeds * values
    best = max(sum(terms[i, m] for m, i in enumerate(order)) for order in permutations(range(4), 3))
    assert sum(terms[i, m] for i, m, _ in acting) == pytest.approx(best)


@pytest.mark.parametrize(
    "method", ["newton", "newton-halving", "gradient", "subgradient", "penalty"]
)
def test_the_searches_for_priorities_say_whether_they_reached_the_end_state(method):
    assert solve(two_chains(True), method).converged
    assert solve(CORE.changed(two_chains(True), horizon=11), method).converged is False


def test_balance_shares_work_between_machines():
    one = {"id": "a", "operations": [{"id": 1, "volume": 8, "machines": {"road": 1}}]}
    result = solve(chargers(jobs=[one], weights={"balance": 1}))

    assert result.objective == pytest.approx((6**2 + 6**2) / 2)
    assert result.indicators.imbalance_at_end == 0


def test_two_sets_share_the_grid_and_are_both_ready():
    result = solve(chargers())
    measured = result.indicators

    assert [job.completion for job in result.jobs] in ([3, 4], [4, 3], [4, 4])
    assert (measured.peak_draw, measured.consumption) == ({"grid": 3}, {"grid": 12})
    assert (measured.throughput, measured.makespan, measured.tardiness) == (2, 4, 0)


def test_attainable_sets_show_who_is_ready_with_less_capacity():
    wanted = {"capacities": [1, 0.75, 0.5], "axes": ["a", "b"], "steps": 2}
    full, reduced, half = solve(chargers(attainable=wanted)).attainable

    assert (full.ready, half.not_ready) == (["a", "b"], ["a", "b"])
    assert (len(reduced.ready), len(reduced.ready_instead), reduced.exact) == (1, 1, True)
    # In two steps each set gets at most 4, and both together at most 6.
    corners = {(round(x, 6), round(y, 6)) for x, y in full.outer}
    assert corners == {(0, 0), (4, 0), (4, 2), (2, 4), (0, 4)}


def test_a_breakdown_hands_the_rest_of_the_work_to_another_machine():
    begun = after(chargers(), {"type": "job_started", "at": 0, "job": "a", "machine": "1"})
    broken = after(begun, {"type": "machine_down", "at": 1, "machine": "1"})
    result = solve(broken)

    assert [stint.rate for stint in solve(begun).stints if stint.start == 0] == [1]
    assert {stint.machine for stint in result.stints} == {"2"}
    assert result.indicators.consumption == {"grid": pytest.approx(4 + 6)}


def test_measured_progress_moves_the_forecast_or_frees_the_work():
    report = {"type": "progress", "at": 2, "job": "a", "operation": "charge", "done": 1}
    running = after(chargers(), report | {"machine": "1"})
    paused = after(running, report | {"running": False})

    assert [(work.machine, work.end) for work in running.started] == [("1", 5)]
    assert solve(paused).indicators.consumption == {"grid": pytest.approx(5 + 6)}
    assert after(running, report | {"at": 3, "done": 6}).started[0].finished


def test_a_weaker_grid_and_a_cancelled_set():
    weak = after(chargers(), {"type": "capacity_changed", "name": "grid", "factor": 0.5})
    used = after(
        chargers(), {"type": "job_finished", "job": "a"}, {"type": "job_cancelled", "job": "a"}
    )

    assert solve(weak).indicators.makespan == 8
    assert used.resources[0].spent == 6


def test_the_depot_example_is_on_time_despite_its_setups():
    depot = CORE.changed(CORE.parse(DEPOT.read_text(), "depot"), attainable=None)
    result = solve(depot)

    assert result.indicators.tardiness == 0
    assert {(setup.machine, setup.end - setup.start) for setup in result.setups} == {("pit", 1)}


def test_the_checker_sees_an_overdrawn_grid_a_missed_setup_and_an_interruption():
    unlimited = solve(chargers(resources=[{"id": "grid"}]), "fifo")
    hurried = solve(two_chains(True), "lifo")
    with_setups = CORE.changed(two_chains(), machines=[{"id": "machine", "setup": 1}])
    faults = CORE.check(with_setups, hurried)

    assert "more than 3 of grid is drawn at 0" in CORE.check(chargers(), unlimited)
    assert {"job 1, operation 1 is interrupted", "machine is not set up for 2 at 3"} <= set(faults)


def test_bad_input_names_its_place():
    with pytest.raises(InputError, match='uses: there is no resource "grid"'):
        chargers(resources=[])
