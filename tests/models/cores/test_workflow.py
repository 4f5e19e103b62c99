import random

import pytest

from models.cores.workflow.comparison import profile, ranking
from models.cores.workflow.core import CORE, EXAMPLE
from models.cores.workflow.problem import Metrics, Module
from models.cores.workflow.strategies import STRATEGIES, upward_ranks
from models.errors import InputError
from tests.models.cores.oracles import Oracle, with_a_past

RINGS = [{"processors": [f"{m}{n}" for n in range(4)], "topology": "two-way-ring"} for m in "ab"]


def on_rings():
    tasks = {
        name: {"duration": times[0], "after": after} for name, (times, after) in EXAMPLE.items()
    }
    return CORE.validate({"modules": RINGS, "jobs": [{"id": "w", "tasks": tasks}]})


def random_workflows(dice, longest_transfer=4):
    def tasks(count):
        return {
            n: {
                "duration": {
                    p: dice.randint(1, 9) for p in dice.sample("abcd", dice.randint(2, 4))
                },
                "after": {
                    p: dice.randint(0, longest_transfer) for p in range(n) if dice.random() < 0.5
                },
            }
            for n in range(count)
        }

    modules = [{"processors": list("abc"), "topology": "one-way-ring"}, {"processors": ["d"]}]
    jobs = [{"id": "1", "tasks": tasks(5)}, {"id": "2", "release": 3, "tasks": tasks(3)}]
    return CORE.validate({"modules": modules, "between_modules": 3, "jobs": jobs})


def optimum(problem):
    oracle = Oracle(CORE, problem)
    for job in problem.jobs:
        arcs = [(p, n, t) for n, task in job.tasks.items() for p, t in task.after.items()]
        for before, name, transfer in arcs:
            source, target = (job.id, before), (job.id, name)
            if target in oracle.fixed:
                continue
            for a, there in oracle.on[source].items():
                for b, here in oracle.on[target].items():
                    hops = 3 if (a == "d") != (b == "d") else (ord(b) - ord(a)) % 3
                    arrival = oracle.end[source] + int(transfer) * hops
                    oracle.model.add(oracle.start[target] >= arrival).only_enforce_if(there, here)
    return oracle.least(oracle.latest(oracle.finish.values()))


@pytest.mark.parametrize(
    ("problem", "ranks", "pheft", "oheft", "oheft_appending", "least"),
    [(CORE.example, (108, 61), 80, 91, 93, 73), (on_rings, (1093, 66), 98, 98, 111, 94)],
)
def test_the_ten_task_example(problem, ranks, pheft, oheft, oheft_appending, least):
    problem = problem()
    network, worst = problem.network(), problem.coefficients().max()
    assert (upward_ranks(network, worst)[0], upward_ranks(network, 0)[0]) == pytest.approx(ranks)
    assert CORE.solve(problem, "pheft").objective == pheft
    assert CORE.solve(problem, "oheft").objective == oheft
    assert CORE.solve(CORE.changed(problem, insertion=False), "oheft").objective == oheft_appending
    assert CORE.solve(problem, time_limit=60).objective == least


@pytest.mark.parametrize(
    ("topology", "from_second"),
    [("one-way-ring", [3, 0, 1, 2]), ("two-way-ring", [1, 0, 1, 2]), ("all-to-all", [1, 0, 1, 1])],
)
def test_the_papers_topologies(topology, from_second):
    assert Module(processors=list("abcd"), topology=topology).hops()[1].tolist() == from_second


@pytest.mark.parametrize("seed", range(12))
def test_against_cp_sat(seed):
    dice = random.Random(seed)
    problem = with_a_past(CORE, random_workflows(dice), dice)
    least = optimum(problem)
    result = CORE.solve(problem, time_limit=60)
    assert result.bound <= result.objective == least
    assert CORE.solve(problem, "portfolio").objective >= least


@pytest.mark.parametrize("seed", range(8))
def test_without_transfers_pessimism_changes_nothing(seed):
    problem = random_workflows(random.Random(seed), longest_transfer=0)
    tasks = {name: CORE.solve(problem, name).tasks for name in STRATEGIES}
    assert (tasks["pheft"], tasks["pess"]) == (tasks["oheft"], tasks["opti"])


def test_the_metrics_of_two_workflows_on_two_gangs():
    chain = {"a": {"duration": {"x": 4}}, "b": {"duration": {"y": 6}, "after": {"a": 2}}}
    jobs = [{"id": "1", "tasks": chain}, {"id": "2", "tasks": {"c": {"duration": {"x": 2}}}}]
    problem = CORE.validate({"modules": [{"processors": ["x", "y"]}], "jobs": jobs})
    # Workflow 1 ends at 12 with a path of 12, or 10 without its transfer; 2 at 6 with one of 2.
    assert CORE.solve(problem, "pheft").metrics == Metrics(
        makespan=12, wait=2, slowdown=2, ideal_wait=3, ideal_slowdown=2.1
    )


def test_ranking_and_profile():
    def metrics(makespan, wait):
        return Metrics(makespan=makespan, wait=wait, slowdown=1, ideal_wait=0, ideal_slowdown=1)

    cases = [
        {"a": metrics(100, 0), "b": metrics(110, 20)},
        {"a": metrics(51, 4), "b": metrics(50, 4)},
    ]
    a, b = ranking(cases)
    assert (a.strategy, a.rank, a.makespan) == ("a", 1, pytest.approx(0.01))
    assert (b.rank, b.makespan, b.wait) == (2, pytest.approx(0.05), pytest.approx(0.1))
    assert profile(cases, "makespan", 1.02) == {"a": 1, "b": 0.5}


def test_the_checker_wants_time_for_a_hand_over():
    problem = on_rings()
    tasks = {
        name: {"duration": t[0], "after": dict.fromkeys(a, 0)} for name, (t, a) in EXAMPLE.items()
    }
    hasty = CORE.solve(CORE.changed(problem, jobs=[{"id": "w", "tasks": tasks}]), "pheft")
    assert "before the hand-over" in CORE.check(problem, hasty)[0]


def test_an_unknown_gang_is_named():
    job = {"id": "w", "tasks": {"weld": {"duration": {"c9": 5}}}}
    with pytest.raises(InputError, match=r'weld\.duration: there is no processor "c9"'):
        CORE.validate({"modules": RINGS, "jobs": [job]})
