import random
from itertools import permutations

import numpy as np
import pytest
from ortools.sat.python import cp_model

from models.cores.events import JobStarted, MachineDown
from models.cores.hybrid_flow.archive import desirabilities
from models.cores.hybrid_flow.core import CORE
from models.cores.hybrid_flow.generator import tortilla_plant, varied_plant
from models.cores.hybrid_flow.operators import MUTATIONS, ordered, partially_mapped
from models.cores.hybrid_flow.plant import Plant
from models.errors import InputError

QUICK = {"population": 20, "generations": 10}


def solved(problem, method=None, **options):
    return CORE.solve(problem, method, time_limit=100, **options)


def front(problem, method=None):
    return [(point.makespan, point.energy) for point in solved(problem, method).front]


def front_of_all_chromosomes(problem):
    plant = Plant(problem)
    points = {plant.decode(plant.plan_of(genes))[:2] for genes in permutations(plant.waiting)}
    return sorted(
        p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)
    )


def least_makespan_by_cp_sat(problem, result):
    """With the result's first stage fixed, and no more energy than it uses."""
    model, lots, energy, ends = cp_model.CpModel(), {}, [], []
    products = {job.id: problem.products[int(job.product)] for job in problem.jobs}
    machines = {m.id: m for stage in problem.stages for m in stage.machines}
    first = [task for task in result.tasks if task.operation == "1"]
    for task in first:
        lots.setdefault((task.machine, task.end, products[task.job].id), []).append(task.job)
    on = {name: [] for name in machines}
    for (_, end, _), jobs in lots.items():
        ready = int(end)
        for at, stage in list(enumerate(problem.stages))[1:]:
            start, setup = model.new_int_var(int(stage.setup), 999, ""), int(stage.setup)
            picks = {machine.id: model.new_bool_var("") for machine in stage.machines}
            model.add_exactly_one(picks.values())
            model.add(start >= ready)
            ready = start
            for name, pick in picks.items():
                time = int(products[jobs[0]].durations[at][name]) * len(jobs)
                span = model.new_optional_fixed_size_interval_var
                on[name].append(span(start - setup, setup + time, pick, ""))
                energy.append(int(machines[name].power) * time * pick)
                ready = ready + time * pick
        ends.append(ready)
    for intervals in on.values():
        model.add_no_overlap(intervals)
    loads = {(task.machine, task.start, task.end) for task in first}
    model.add(
        sum(energy) <= int(result.energy - sum(machines[m].power * (b - a) for m, a, b in loads))
    )
    model.add_max_equality(makespan := model.new_int_var(0, 999, ""), ends)
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    return solver.objective_value


@pytest.mark.parametrize("method", CORE.methods)
def test_one_batch_takes_its_first_setup_and_its_six_stages(method):
    result = solved(CORE.changed(tortilla_plant(2, [1]), genetic=QUICK), method)
    assert result.objective == pytest.approx(78.747, abs=5e-4)
    assert result.energy == pytest.approx(3.5701)


def test_the_genes_of_figure_4_form_its_loads():
    genes = [56, 23, 38, 35, 1, 42, 61, 14, 51, 11, 5, 59, 48, 15, 19, 16]
    loads = Plant(tortilla_plant(4, (9, 12, 16, 15, 10))).loads_of([g - 1 for g in genes], 7)
    expected = [[1, 5, 23, 35, 38, 42, 51], [48, 56, 61, 59], [14, 11, 15, 19, 16]]
    assert [[job + 1 for job in load] for load in loads] == expected


@pytest.mark.parametrize(("machines", "bound", "energy"), [(2, 73.86, 1817), (6, 24.62, 1849)])
def test_the_plants_load_bound_and_energy(machines, bound, energy):
    plant = Plant(tortilla_plant(machines))
    outcome = plant.decode(plant.plan_of(random.Random(0).sample(plant.waiting, 491)))
    assert plant.makespan_bound() / 60 == pytest.approx(bound, abs=0.005)
    assert outcome.energy == pytest.approx(energy, rel=0.01)


def test_the_crossovers_give_the_textbook_children():
    mother, father = [1, 2, 3, 4, 5, 6, 7, 8], [3, 7, 5, 1, 6, 8, 2, 4]
    assert partially_mapped(mother, father, 3, 6) == [3, 7, 8, 4, 5, 6, 2, 1]
    assert ordered(mother, father, 3, 6) == [3, 7, 1, 4, 5, 6, 8, 2]


@pytest.mark.parametrize("name", MUTATIONS)
def test_a_mutation_gives_other_permutations(name):
    draws = np.random.default_rng(0)
    children = {tuple(MUTATIONS[name](list(range(6)), draws)) for _ in range(30)}
    assert len(children) > 5
    assert all(sorted(child) == list(range(6)) for child in children)


@pytest.mark.parametrize("seed", range(6))
def test_branch_and_bound_finds_the_front_of_all_chromosomes(seed):
    problem = CORE.changed(varied_plant(6, seed), genetic=QUICK)
    exact = front_of_all_chromosomes(problem)
    assert front(problem, "branch-and-bound") == exact
    evolved = front(problem, "nsga2")
    assert evolved[0][0] <= 1.01 * exact[0][0]
    assert evolved[-1][1] <= 1.01 * exact[-1][1]


@pytest.mark.parametrize("seed", range(3))
def test_local_search_lies_between_the_decoders_front_and_cp_sat(seed):
    problem = varied_plant(6, seed)
    result = solved(problem, "local-search")
    for makespan, energy in front(problem, "branch-and-bound"):
        assert any(p.makespan <= makespan and p.energy <= energy for p in result.front)
    least = least_makespan_by_cp_sat(problem, result)
    assert least <= result.objective <= 1.15 * least


def test_the_weight_moves_the_choice_along_the_front():
    points = [(10, 9), (12, 5), (20, 4)]
    choices = [(s := desirabilities(points, weight)).index(max(s)) for weight in (0, 0.5, 1)]
    assert choices == [0, 1, 2]
    assert desirabilities(points, 0.5)[1][0] == pytest.approx(0.8)


@pytest.mark.parametrize("method", CORE.methods)
def test_a_started_lot_stays_together_and_waits_for_a_repair(method):
    problem = CORE.changed(tortilla_plant(1, [2, 2]), genetic=QUICK)
    previous = solved(problem, "branch-and-bound")
    for job in "12":
        problem = CORE.apply(problem, JobStarted(job=job, operation="2", at=2))
    problem = CORE.apply(problem, MachineDown(machine="rest-1", until=10, at=3))
    tasks = solved(problem, method, previous=previous).tasks
    spans = {(t.operation, t.start, t.end) for t in tasks if t.job in "12" and t.operation in "23"}
    assert ("2", 2, 2 + 2 * 1.25) in spans
    assert len(spans) == 2
    assert min(task.start for task in tasks if task.machine == "rest-1") == pytest.approx(10.7)


def test_the_checker_refuses_a_load_that_is_too_large_or_set_up_too_fast():
    problem = tortilla_plant(1, [2])
    result, data = solved(problem, "branch-and-bound"), problem.model_dump()
    data["stages"][0]["setup"] = 5
    assert "no time for its setup" in CORE.check(CORE.validate(data), result)[0]
    data["stages"][0]["machines"][0]["capacity"] = 1
    assert "over its capacity" in CORE.check(CORE.validate(data), result)[0]


def test_an_unknown_product_is_named():
    with pytest.raises(InputError, match='product: there is no product "9", only: 1, 2'):
        CORE.changed(tortilla_plant(1, [1]), jobs=[{"id": "a", "product": "9"}])
