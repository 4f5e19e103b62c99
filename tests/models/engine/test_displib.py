import json
import random

import pytest

from models.engine import displib
from models.engine.solver import solve
from models.errors import InputError, NoScheduleError
from tests.damage import damaged
from tests.models.random_problems import random_problem

TRAIN = [
    {"min_duration": 0, "start_ub": 0, "successors": [1]},
    {"min_duration": 10, "resources": [{"resource": "r", "release_time": 5}], "successors": [2]},
    {"min_duration": 0, "successors": []},
]
TERMS = [{"type": "op_delay", "train": n, "operation": 2, "coeff": n + 1} for n in range(2)]
TEXT = json.dumps({"trains": [TRAIN, TRAIN], "objective": TERMS})


@pytest.mark.parametrize("name", ["problem.json", "problem.json.gz"])
def test_a_written_problem_reads_back_the_same(tmp_path, name):
    def plain(problem):
        return [[(op[:2], op[3:], len(op.uses)) for op in job.operations()] for job in problem.jobs]

    for problem in map(random_problem, range(20)):
        displib.write(tmp_path / name, displib.problem_json(problem))
        assert plain(displib.read_problem(tmp_path / name)) == plain(problem)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"min_duration": 10', '"min_duration": 1.5', 'train 0, operation 1: "min_duration" takes'),
        ("release_time", "release", 'train 0, operation 1: unknown key "release"'),
        ('"operation": 2', '"operation": 3', "objective term 0: there is no operation 3"),
        ('"trains"', '"jobs"', '"trains" is missing'),
    ],
)
def test_a_fault_is_reported_with_its_place(tmp_path, old, new, message):
    (tmp_path / "p.json").write_text(TEXT.replace(old, new))

    with pytest.raises(InputError, match=f"p.json: {message}"):
        displib.read_problem(tmp_path / "p.json")


def test_damaged_files_are_solved_or_refused_cleanly(tmp_path):
    draw, refused = random.Random(0), 0
    for _ in range(300):
        (tmp_path / "p.json").write_bytes(damaged(TEXT.encode(), draw))
        try:
            solve(displib.read_problem(tmp_path / "p.json"), work_limit=10)
        except (InputError, NoScheduleError):
            refused += 1
    assert refused > 100


def test_the_command_solves_and_starts_from_its_own_solution(dispatcher, tmp_path):
    problem, solution = tmp_path / "p.json", tmp_path / "s.json.gz"
    problem.write_text(TEXT)

    assert dispatcher("solve", problem, "--work-limit", 100, "--output", solution).returncode == 0
    again = dispatcher("solve", problem, "--time-limit", 0, "--warm-start", solution)

    assert json.loads(again.stdout)["objective_value"] == 2 * 10 + 25


@pytest.mark.parametrize("name", ["infeasible1", "infeasible2"])
def test_an_infeasible_problem_exits_3(dispatcher, shared, name):
    run = dispatcher("solve", shared / f"data/displib/format-tests/{name}.json")

    assert (run.returncode, run.stdout) == (3, "")
    assert "infeasible: trains 0 and 1" in run.stderr
