import json
from pathlib import Path

import pytest

from dispatcher.cli.app import main

EXAMPLES = Path(__file__).parents[3] / "examples" / "cores"


@pytest.fixture
def core(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["core", *map(str, arguments)])
        return stop.value.code, *capsys.readouterr()

    return run


def test_the_example_can_be_saved_solved_and_drawn(core, tmp_path):
    problem, plot = tmp_path / "problem.json", tmp_path / "plot.png"
    problem.write_text(core("workflow", "--example", "--show-problem")[1])
    code, out, _ = core("workflow", problem, "--method", "pheft", "--json", "--plot", plot)
    assert (code, json.loads(out)["objective"]) == (0, 80)
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "objective: 80\n" in core("workflow", problem, "--method", "pheft")[1]


def test_events_come_before_the_solving(core):
    events = EXAMPLES / "job-shop-events.jsonl"
    out = core("job-shop", EXAMPLES / "job-shop.json", "--events", events, "--json")[1]
    starts = {(task["job"], task["operation"]): task["start"] for task in json.loads(out)["tasks"]}
    assert starts["X31-04", "1"] == 2
    assert starts["Y2-07", "1"] >= 50


def test_a_spreadsheet_goes_in_and_one_comes_out(core, tmp_path):
    (tmp_path / "limit.json").write_text('{"allowed_lateness": 0}')
    arguments = "--settings", tmp_path / "limit.json", "--plot", tmp_path / "night.svg", "--csv"
    code, out, err = core("lateness", EXAMPLES / "lateness.csv", *arguments)
    assert (code, out.splitlines()[1]) == (0, "express,1,machine,1424,1430,23:44,23:50")
    assert err.startswith("note: The allowed_lateness of 0 cannot be met")
    assert "00:10" in (tmp_path / "night.svg").read_text()


def test_the_cores_and_their_schemas_are_listed(core):
    assert "pheft" in {c["name"]: c["methods"] for c in json.loads(core("--json")[1])}["workflow"]
    assert "modules" in json.loads(core("workflow", "--schema", "problem")[1])["required"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["jobshop"], 'Did you mean "job-shop"?'),
        (["workflow"], "either a FILE or --example"),
        (["workflow", "--example", "--method", "heft"], "Its methods are: auto, annealing"),
        (["workflow", "absent.json"], "absent.json"),
        (["workflow", EXAMPLES / "job-shop.json"], "job-shop.json: "),
        (
            ["job-shop", "--example", "--events", EXAMPLES / "job-shop-events.jsonl"],
            "line 1: there",
        ),
    ],
)
def test_bad_input_exits_2_with_its_cause(core, arguments, message):
    code, out, err = core(*arguments)
    assert (code, out) == (2, "")
    assert message in err
