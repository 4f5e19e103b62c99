import csv
import json
import subprocess
import sys
from pathlib import Path
from xml.etree.ElementTree import parse

import pytest

from dispatcher.planning import Settings
from dispatcher.replay.counterfactual.comparison import Contest
from dispatcher.replay.counterfactual.scenario import Scenario
from dispatcher.replay.counterfactual.trial import run_trial
from dispatcher.simulation.sumo.layout import sumo_id
from dispatcher.simulation.sumo.programs import netconvert
from dispatcher.study.days import Window, random_days
from dispatcher.study.estimates import results_of
from dispatcher.study.ledger import Ledger
from events.schemas import Closure
from infrastructure.area.writing import write_area
from tests.conftest import ROOT
from tests.dispatcher.replay.days import KEPT_MEET, MEET, MEET_FOLDER, on_meet_line, reports
from tests.dispatcher.replay.test_command import recording, run
from tests.dispatcher.state.stories import at

pytest.importorskip("libsumo")

SUMO = "--simulator", "sumo", "--workers", 1, "--work-limit", 300


@pytest.fixture(autouse=True)
def _ordinary_garbage_collection(monkeypatch):
    monkeypatch.setattr("dispatcher.cli.contest.prepare_planning", lambda: None)


def summary(folder):
    return json.loads((folder / "summary.json").read_bytes())


def test_an_undisturbed_study_is_punctual_and_resumes(tmp_path):
    study = "study", ROOT / "examples/junction", *SUMO, "--runs", 1, "--per-hour", 0
    both = "--strategies", "search,sumo-alone", "--report", tmp_path

    assert run(*study, *both) == 0
    first = summary(tmp_path)
    assert run(*study, *both) == 0

    assert first["settings"]["simulator"] == "sumo"
    for result in first["results"].values():
        assert result["max_delay_seconds"]["mean"] < 10
        assert result["unfinished"] == result["emergency_stops"] == 0
    assert summary(tmp_path)["timings"]["trials_resumed"] == 2
    [row, _] = csv.DictReader((tmp_path / "runs.csv").read_text().splitlines())
    assert float(row["traction_kwh"]) > 0


def test_a_recorded_day_is_simulated_in_sumo(tmp_path):
    area = recording(tmp_path, reports(KEPT_MEET))
    rivals = "--strategies", "search,timetabled-order", "--report", tmp_path

    assert run("replay", area, "--counterfactual", *SUMO, *rivals) == 0

    found = summary(tmp_path)
    kept, moved = (found["counterfactual"][name] for name in ("timetabled-order", "search"))
    assert found["simulator"] == "sumo"
    # The example's 1,890 s, less the minute by which train 2 can leave sooner beside train 1.
    assert kept["tfd3_seconds"] == pytest.approx(1890 - 60, abs=30)
    assert moved["tfd3_seconds"] < kept["tfd3_seconds"]


def test_sumo_s_trains_turn_short_when_a_proposal_is_accepted():
    area = on_meet_line(("1", "ABC", "08:00"), ("2", "CBA", "08:20"))
    closed = Closure(id="x", time=at("08:05"), section="B-C", until=at("11:00"))
    day, contest = Scenario("", area, at("07:50"), (closed,)), Contest((), 300, simulator="sumo")

    result = run_trial(contest.trial(day, Settings(), "proposals")._replace(keeps_trips=True))

    served = {k.train: [p.station for p in trip.passings] for k, trip in result.trips.items()}
    assert served == {"1": ["A", "B"], "2": ["B", "A"]}
    assert result.figures["tfd3_seconds"] == result.figures["emergency_stops"] == 0


def test_a_ledger_keeps_the_simulators_and_their_choices_apart(tmp_path):
    [day] = random_days(MEET, 1, 0, Window(), per_hour=1)
    trials = [
        Contest((), simulator=simulator, follows_advice=advice).trial(day, Settings(), strategy)
        for simulator, advice, strategy in (
            ("built-in", True, "search"),
            ("built-in", True, "proposals"),
            ("sumo", True, "search"),
            ("sumo", False, "search"),
            ("sumo", True, "sumo-alone"),
        )
    ]

    assert len({*map(Ledger(tmp_path / "runs.jsonl").key, trials)}) == 5


def test_a_day_on_which_sumo_jams_by_itself_is_no_saving():
    names = "total_delay_seconds max_delay_seconds punctuality deadlock_recoveries"
    day = dict.fromkeys([*names.split(), "planning_failures", "unfinished"], 0)
    alone = [day | {"tfd3_seconds": 200}, day | {"tfd3_seconds": 50_000, "unfinished": 2}]

    results = results_of({"search": [day | {"tfd3_seconds": 100}] * 2, "sumo-alone": alone})

    assert results["sumo-alone"]["search_saves"]["share"] == 0.5


def test_sumo_s_own_program_runs_an_export_on_time(tmp_path):
    area = on_meet_line(("1 ö;", "ABC", "08:00", {"next_train": "2"}), ("2", "CBA", "08:40"))
    write_area(area, tmp_path / "area")

    assert run("export", "sumo", tmp_path / "area", "--output", tmp_path) == 0

    command = Path(netconvert()).with_name("sumo"), "-c", "area.sumocfg", "--stop-output", "s.xml"
    subprocess.run([*command, "--xml-validation=never"], cwd=tmp_path, check=True)
    stops = parse(tmp_path / "s.xml").getroot()
    assert [stop.get("lane")[0] for stop in stops] == list("ABCCBA")
    assert max(float(stop.get("arrivalDelay")) for stop in stops) < 10


def test_names_that_differ_stay_apart_in_sumo():
    names = "a b", "a_b", "a%20%b", "a/b", "a~b", "Björkå"

    assert len({*map(sumo_id, names)}) == len(names)
    assert not set(" /~;|") & set("".join(map(sumo_id, names)))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("study", "--simulator", "sumo"), 'pip install "rail-dispatcher[sumo]"'),
        (("study", "--strategies", "sumo-alone"), "needs --simulator sumo"),
        (("replay", "--simulator", "sumo"), "needs --counterfactual"),
    ],
)
def test_what_is_missing_is_named(arguments, words, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "libsumo", None)

    assert run(arguments[0], MEET_FOLDER, *arguments[1:], "--report", tmp_path) != 0
    assert words in capsys.readouterr().err
