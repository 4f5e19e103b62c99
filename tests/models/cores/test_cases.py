"""Small problems with known answers, each of a kind that is easy to get wrong."""

import json
from pathlib import Path

import pytest

from dispatcher import run_core
from dispatcher.cores.schemas import core_schemas
from models.cores.energy.generator import random_problem
from models.cores.hybrid_flow.generator import varied_plant
from models.cores.registry import load_core
from models.errors import InputError, NoScheduleError
from tests.models.cores.oracles import Countdown

CASES = Path(__file__).parent / "cases"
EXAMPLES = Path(__file__).parents[3] / "examples" / "cores"


def solved(core, name, **options):
    return run_core(core, CASES / name, time_limit=120, **options)


@pytest.mark.parametrize(
    ("core", "name", "least"),
    [
        ("job-shop", "downtime-typo.json", 45 + 30),
        ("job-shop", "blocking-typo.json", 90),
        ("continuous-time", "stuck-search.json", 149),
        ("optimal-control", "long-horizon.json", 12),
        ("lateness", "jobs.csv", 10 - 20),
        ("job-shop", "standard.txt", 12),
        ("job-shop", "orlib.txt", 12),
        ("job-shop", "taillard.txt", 12),
        ("job-shop", "flexible.fjs", 9),
    ],
)
def test_the_default_proves_the_optimum(core, name, least):
    result = solved(core, name)
    assert (result.objective, result.optimal) == (least, True)


def test_four_wagons_have_their_fastest_plan_on_the_front():
    events = map(json.loads, (CASES / "four-wagons.jsonl").read_text().splitlines())
    fastest = solved("hybrid-flow", "four-wagons.json", events=events).front[0]
    assert (fastest.makespan, fastest.energy) == (39, 240)


def test_a_setup_comes_before_the_first_use_as_its_field_says():
    field = core_schemas("hybrid-flow")["problem"]["$defs"]["Stage"]["properties"]["setup"]
    assert "its first too" in field["description"]
    assert solved("hybrid-flow", "first-setup.json").objective == 5 + 10


def test_rosens_method_does_not_stall_on_a_short_direction():
    result = solved("facility", "rosen-stalls.json", method="rosen")
    assert result.objective == pytest.approx(27_250.53, abs=0.005)


@pytest.mark.parametrize(
    ("core", "name", "message"),
    [
        ("max-plus", "missing-period.json", "period is missing"),
        ("max-plus", "missing-lag.json", r'arcs\[1\] \(arr → dep\) .* "lag": 1'),
        ("entropy", "root-typo.json", 'root: there is no node "Hassleholm". Did you mean "Hässl'),
    ],
)
def test_a_fault_names_its_field(core, name, message):
    with pytest.raises(InputError, match=message):
        solved(core, name)


@pytest.mark.parametrize("method", ["milp", "enumerate", "as-planned"])
def test_a_deadlock_that_no_choice_avoids_names_its_events(method):
    back = {"id": "wait", "arcs": [{"source": "b", "target": "a", "time": 1}]}
    problem = {
        "horizon": 1,
        "events": [{"id": "a"}, {"id": "b"}],
        "arcs": [{"source": "a", "target": "b", "time": 1}],
        "choices": [{"id": "link", "options": [back]}],
    }
    with pytest.raises(NoScheduleError, match=r"a → b.*arcs\[0\]"):
        run_core("max-plus", problem, method=method)


def test_a_lateness_that_cannot_be_kept_is_said():
    [note] = solved("lateness", "allowed-lateness.json").notes
    assert "allowed_lateness of 0 cannot be met" in note and "is 10 late" in note
    met = json.loads((CASES / "allowed-lateness.json").read_text()) | {"allowed_lateness": 10}
    assert run_core("lateness", met).notes == []


def test_missed_deadlines_and_unfinished_work_are_named():
    route = {"wash": {"duration": 10, "resources": ["road"]}}
    [note] = run_core(
        "continuous-time", {"route": route, "jobs": [{"id": "A", "deadline": 4}]}
    ).notes
    assert note == 'The deadlines cannot all be met: job "A" is 6 late.'
    job = {"id": "A", "operations": [{"id": "charge", "volume": 9, "machines": {"m": 1}}]}
    [note] = run_core(
        "optimal-control", {"horizon": 4, "machines": [{"id": "m"}], "jobs": [job]}
    ).notes
    assert note == 'Not finished within the horizon of 4 steps: "charge" of job "A".'


def test_interval_says_when_the_expected_order_serves_better():
    # unit-204 is expected to take 60, and goes before two that take 32.5 and 52.5.
    [note] = run_core("interval", EXAMPLES / "interval.json").notes
    assert '"expected" serves better' in note and f"{60 - 32.5 + 60 - 52.5:g} in all" in note
    assert run_core("interval", EXAMPLES / "interval.json", method="expected").notes == []


def test_a_set_that_misses_its_path_is_no_later_than_it_must_be():
    jobs = [
        {"id": "long", "durations": [30], "due": 5},
        {"id": "short", "durations": [2], "due": 1},
        {"id": "booked", "durations": [10], "due": 100},
    ]
    result = run_core("just-in-time", {"machines": ["road"], "jobs": jobs})
    assert result.lateness == {"short": 2 - 1, "long": 32 - 5, "booked": 0}
    assert result.notes == ['Past the due date: job "long" by 27, job "short" by 1.']


def test_entropy_lists_the_places_to_watch_by_their_loss():
    watch = run_core("entropy", EXAMPLES / "entropy.json").watch
    assert watch == ["Hässleholm", "Bromölla", "Kristianstad", "Mörrum", "Sölvesborg"]


@pytest.mark.parametrize(
    ("name", "stalling", "problem"),
    [
        ("continuous-time", "annealing", json.loads((CASES / "stuck-search.json").read_text())),
        ("hybrid-flow", "local-search", varied_plant(12, 1)),
        ("energy", "gih-f", random_problem(30, 1.2, seed=1)),
    ],
)
def test_a_default_without_a_proof_searches_on(name, stalling, problem, monkeypatch):
    monkeypatch.setattr("models.cores.effort.MOST_OPERATIONS_PROVED", 0)
    core, counted = load_core(name), Countdown(10**9)
    problem = core.validate(problem)
    first = core.solve(problem, stalling, time_limit=600, cancel=counted)
    longer = Countdown(2 * (10**9 - counted.looks) + 100)
    result = core.solve(problem, time_limit=600, cancel=longer)
    assert longer.looks < 0 and not result.optimal
    assert name == "hybrid-flow" or result.objective <= first.objective
