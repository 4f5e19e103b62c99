import json
from pathlib import Path

import networkx as nx
import pytest

from benchmarks.cp_sat import solve_cp_sat
from dispatcher.verification.report import verify
from models.engine import displib
from models.errors import InputError
from tests.models.exact.queues import queue_for_one_track
from tests.models.exact.solvers import both_solvers

MEET = Path(__file__).parents[3] / "examples" / "meet"


@pytest.fixture
def files(tmp_path):
    """Two jobs of 10 s and 1 s, the slow one first. That costs 10 + 11, and the optimum 1 + 11."""
    problem, schedule = queue_for_one_track([10, 1], [1, 1])
    (tmp_path / "problem.json").write_bytes(displib.problem_json(problem))
    (tmp_path / "solution.json").write_bytes(displib.solution_json(schedule))
    return tmp_path / "problem.json", tmp_path / "solution.json"


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


@both_solvers
@pytest.mark.parametrize(("name", "record"), [("nor1_critical_4", 1506), ("smi_close_4", 24225)])
def test_displib_records_are_proven_optimal(shared, tmp_path, solver, name, record):
    path = shared / "data" / "displib" / "problems" / f"{name}.json.gz"
    solution = tmp_path / "solution.json"
    solution.write_bytes(displib.solution_json(solve_cp_sat(displib.read_problem(path)).schedule))

    report = verify(path, solution, solver=solver)

    assert (report.objective, report.bound, report.optimal) == (record, record, True)
    assert report.solver == solver


def test_a_poor_solution_gets_its_gap_and_a_better_one(dispatcher, files, tmp_path):
    better = tmp_path / "better.json"

    run = dispatcher("verify", *files, "--solver", "highs", "--json", "--output", better)

    expected = {"feasible": True, "objective": 21, "bound": 12, "optimal": False, "gap": 9 / 21}
    assert json.loads(run.stdout).items() >= (expected | {"solver": "highs"}).items()
    assert verify(files[0], better).optimal


def test_without_time_nothing_is_claimed(files):
    report = verify(*files, time_limit=0)

    assert (report.bound, report.optimal) == (10 + 1, False)
    assert "not proven" in report.text()


def test_the_objective_is_worked_out_and_not_believed(files):
    edit(files[1], lambda solution: solution.update(objective_value=12))

    report = verify(*files)

    assert (report.objective, report.claimed, report.optimal) == (21, 12, False)


def test_a_conflict_is_named_and_exits_with_1(dispatcher, files):
    edit(files[1], lambda solution: solution["events"].sort(key=lambda e: e["operation"]))

    run = dispatcher("verify", *files, "--json")

    report = json.loads(run.stdout)
    assert (run.returncode, report["feasible"], report["optimal"]) == (1, False, False)
    assert "job 1, operation 0" in report["fault"]


def test_a_malformed_problem_is_bad_input(files):
    edit(files[0], lambda problem: problem["trains"][0][0].update(successors=[7]))

    with pytest.raises(InputError, match=r"problem\.json: job 0, operation 0"):
        verify(*files)


def test_the_meets_plan_is_proven_optimal():
    report = verify(MEET, MEET / "plan.json")

    assert (report.objective, report.bound, report.optimal) == (1110, 1110, True)


def test_a_plan_that_sends_a_train_onto_an_occupied_line_is_infeasible(tmp_path):
    plan = tmp_path / "plan.json"
    plan.write_text((MEET / "plan.json").read_text().replace("08:22:30", "08:21:00"))

    report = verify(MEET, plan)

    assert not report.feasible
    assert "A-B" in report.fault


def test_the_meets_graph_has_the_conflict_on_the_line_until_it_is_decided(dispatcher):
    def edges(kind, *options):
        run = dispatcher("graph", MEET, MEET / "plan.json", *options)
        graph = nx.parse_graphml(run.stdout)
        return {
            tuple((graph.nodes[node]["train"], graph.nodes[node]["section"]) for node in ends)
            for *ends, its_kind in graph.edges(data="kind")
            if its_kind == kind
        }

    assert edges("undecided") == {(("2", "A-B"), ("1", "A-B"))}
    assert edges("decided", "--decided", "inf") == {(("2", "A"), ("1", "A-B"))}
