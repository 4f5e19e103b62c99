from itertools import combinations, product

import numpy as np
import pytest
from ortools.sat.python import cp_model

from models.cores.max_plus import encodings
from models.cores.max_plus.core import CORE
from models.cores.max_plus.horizon import Horizon
from models.cores.max_plus.instances import printer, production_line
from models.errors import InputError
from models.exact.mip import Model

EXACT = ["milp", "compact", "enumerate"]


def solve(problem, method=None):
    return CORE.solve(problem, method, time_limit=120)


def times_of(result, event):
    return [each.time for each in result.times if each.event == event]


def after(problem, *events):
    for event in events:
        problem = CORE.apply(problem, CORE.parse_event(event))
    return problem


def one_line(late, **fields):
    """A slow train booked 0 to 10 and a fast one 8 to 14, with a headway of 3."""
    booked = {"slow in": 0, "slow out": 10, "fast in": 8, "fast out": 14}
    uses = [{"id": t, "start": f"{t} in", "end": f"{t} out"} for t in ("slow", "fast")]
    return CORE.validate(
        {
            "events": [{"id": name, "timetable": time} for name, time in booked.items()],
            "arcs": [
                {"source": "slow in", "target": "slow out", "time": 10},
                {"source": "fast in", "target": "fast out", "time": 6},
            ],
            "resources": [{"id": "line", "shared": True, "separation": 3, "uses": uses}],
            "not_before": {"slow in": {0: late}},
            "horizon": 1,
            "period": 20,
        }
        | fields
    )


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(
    ("late", "kept", "best", "first"),
    [(6, 18, 18, "slow"), (7, 22, 22, "slow"), (8, 26, 22, "fast")],
)
def test_the_fast_train_goes_first_once_the_slow_one_is_late_enough(
    method, late, kept, best, first
):
    # The fast train leaves the line 3 after the slow one, and so arrives late - 1 late.
    result = solve(one_line(late), method)

    assert solve(one_line(late), "as-planned").objective == kept
    assert (result.objective, result.passages[0].use, result.optimal) == (best, first, True)


def test_a_train_overtakes_one_of_the_cycle_before():
    result = solve(one_line(0, horizon=2, not_before={"fast in": {0: 40}}))

    assert [(each.use, each.cycle) for each in result.passages[:2]] == [("slow", 0), ("slow", 1)]


def test_locks_and_observations_outrank_the_optimum():
    order = {"resource": "line", "first": "slow", "second": "fast"}
    lock = {"type": "order_locked", "order": order | {"first_cycle": 0, "second_cycle": 0}}
    entered = {"type": "observed", "event": "slow in", "at": 8}

    assert solve(after(one_line(8), lock)).objective == 26
    assert solve(after(one_line(8), entered)).objective == 26


def test_the_train_seen_to_enter_goes_first_despite_a_lock_and_a_missing_report():
    order = {"resource": "line", "first": "slow", "second": "fast"}
    problem = after(
        one_line(0),
        {"type": "order_locked", "order": order | {"first_cycle": 0, "second_cycle": 0}},
        {"type": "observed", "event": "slow out", "at": 7},
        {"type": "observed", "event": "fast in", "at": 8},
    )

    assert times_of(solve(problem), "slow in") == [8 + 3]


def test_an_impossibly_fast_run_is_pinned_and_the_horizon_moves_on():
    reports = [("slow in", 0), ("slow out", 4), ("fast in", 8), ("fast out", 30)]
    problem = after(one_line(0), *({"type": "observed", "event": e, "at": at} for e, at in reports))
    result = solve(problem)

    assert {each.cycle for each in result.times} == {1}
    assert min(each.time for each in result.times) == 30


def test_a_speed_restriction_changes_the_cycle_time():
    slower = {"type": "arc_changed", "source": "slow in", "target": "slow out", "least": 25}
    turn = {"source": "slow out", "target": "slow in", "time": 2, "lag": 1}
    problem = CORE.changed(one_line(0), arcs=[*one_line(0).arcs, turn])

    assert solve(after(problem, slower)).analysis.margin == 20 - 27
    with pytest.raises(InputError, match='no event or input "nowhere"'):
        after(problem, {"type": "observed", "event": "nowhere"})


@pytest.mark.parametrize("method", EXACT)
def test_the_production_line_keeps_its_straight_route(method):
    line = production_line([1, 4, 5, 2, 1], batches=3)
    crossed = CORE.changed(line, locks={"route": dict.fromkeys(range(3), "crossed")})

    assert times_of(solve(line, method), "y") == [7, 12, 17]
    assert times_of(solve(crossed, method), "y") == [10, 15, 20]


@pytest.mark.parametrize("method", EXACT)
def test_material_is_fed_just_in_time(method):
    line = production_line([1, 4, 5, 2, 1], batches=1)
    inputs = [{"id": name, "latest": 50, "reward": 0.01} for name in ("u1", "u2")]
    events = [*line.events[:5], {"id": "y", "due": 20}]
    result = solve(CORE.changed(line, inputs=inputs, events=events), method)

    assert [times_of(result, name) for name in ("u1", "u2", "y")] == [[13], [13], [20]]


def test_a_simplex_sheet_between_duplex_ones():
    result = solve(printer((1, 2, 3, 4, 5), ["duplex", "simplex", "duplex"]))

    # Sheet 0 is through the loop at 1 + 2 + 3 + 4, and each later pass waits for the one before.
    assert times_of(result, "x3")[1:] == [10, 14, 21]


def small_case(seed):
    """Three jobs for two cycles. Each picks one of two machines, and two make a connection."""
    draw = np.random.default_rng(seed)
    times = draw.integers(1, 6, (3, 2)).tolist()
    connection = {"source": "0", "target": "1", "time": int(draw.integers(1, 6))}
    return CORE.validate(
        {
            "events": [
                {"id": j, "timetable": draw.integers(5), "tardiness": draw.integers(1, 4)}
                for j in range(3)
            ],
            "choices": [
                {
                    "id": "route",
                    "options": [{"id": m, "penalty": draw.integers(4)} for m in range(3)],
                },
                {
                    "id": "link",
                    "options": [{"id": "on", "arcs": [connection]}, {"id": "off", "penalty": 4}],
                },
            ],
            "resources": [
                {
                    "id": m,
                    "overtaking": 1,
                    "uses": [
                        {
                            "id": j,
                            "start": j,
                            "duration": times[j][m],
                            "when": {"route": m} if j == 2 else {},
                        }
                        for j in ((0, 1, 2) if m == 0 else (1, 2))
                    ],
                }
                for m in range(2)
            ],
            "period": 4,
            "horizon": 2,
            "makespan_weight": 1,
        }
    )


def optimum_by_cp_sat(problem):
    model = cp_model.CpModel()
    cycles, cost = range(problem.horizon), 0
    x, on = {}, {}
    makespan = model.new_int_var(0, 200, "")
    for event, k in product(problem.events, cycles):
        booked = int(event.timetable + k * problem.period)
        x[event.id, k] = model.new_int_var(booked, 200, "")
        cost += int(event.tardiness) * (x[event.id, k] - booked)
        if k == cycles[-1]:
            model.add(makespan >= x[event.id, k])
    for choice, k in product(problem.choices, cycles):
        for option in choice.options:
            picked = on[choice.id, option.id, k] = model.new_bool_var("")
            cost += int(option.penalty) * picked
            for arc in option.arcs:
                model.add(x[arc.target, k] >= x[arc.source, k] + int(arc.time)).only_enforce_if(
                    picked
                )
        model.add_exactly_one(on[choice.id, option.id, k] for option in choice.options)
    for resource in problem.resources:
        for (i, a), (j, b) in combinations(product(cycles, resource.uses), 2):
            both = [on[c, o, k] for use, k in ((a, i), (b, j)) for c, o in use.when.items()]
            first = model.new_constant(1) if a is b else model.new_bool_var("")
            model.add(x[b.start, j] >= x[a.start, i] + int(a.duration)).only_enforce_if(
                *both, first
            )
            model.add(x[a.start, i] >= x[b.start, j] + int(b.duration)).only_enforce_if(
                *both, ~first
            )
    model.minimize(cost + makespan)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    return solver.objective_value


@pytest.mark.parametrize("seed", range(8))
def test_both_encodings_reach_the_optimum_of_cp_sat(seed):
    problem = small_case(seed)
    optimum = optimum_by_cp_sat(problem)

    assert [solve(problem, method).objective for method in EXACT[:2]] == [optimum] * 2
    single = CORE.changed(problem, horizon=1)
    assert solve(single, "enumerate").objective == optimum_by_cp_sat(single)


def test_the_published_counts_and_numbering():
    counts = [encodings.order_binaries(users) for users in (3, 5, 10, 20)]
    orders = ["".join(str(user + 1) for user in order) for order in encodings.numbered_orders(3)]

    assert counts == [(3, 3), (10, 7), (45, 22), (190, 62)]
    assert orders == ["123", "132", "213", "231", "321", "312"]


def test_five_users_and_ten_routes_take_seven_and_four_bits():
    uses = [{"id": i, "start": i, "duration": 1} for i in range(5)]
    problem = CORE.validate(
        {
            "events": [{"id": i} for i in range(5)],
            "resources": [{"id": "machine", "uses": uses}],
            "choices": [{"id": "route", "options": [{"id": i} for i in range(10)]}],
            "horizon": 1,
        }
    )
    model = Model()
    encodings.logarithmic(model, Horizon(problem).graph, None)

    assert sum(model.integral) == 7 + 4


def test_the_checker_sees_a_missing_headway():
    alone = solve(one_line(8, resources=[]))

    assert "slow and fast conflict on line" in CORE.check(one_line(8), alone)
