import csv
import json
import re
import shutil

import pytest

from dispatcher.cli.app import main
from dispatcher.replay.plans_file import PlansFile
from dispatcher.web import player
from events.schemas import event_json
from models.errors import InputError
from tests.dispatcher.replay.days import KEPT_MEET, MEET, MEET_FOLDER, event, reports


@pytest.fixture(autouse=True)
def _ordinary_garbage_collection(monkeypatch):
    monkeypatch.setattr("dispatcher.cli.contest.prepare_planning", lambda: None)


def run(*arguments):
    with pytest.raises(SystemExit) as exit:
        main([*map(str, arguments)])
    return exit.value.code


def recording(tmp_path, events):
    folder = shutil.copytree(MEET_FOLDER, tmp_path / "area")
    (folder / "events.jsonl").write_bytes(b"\n".join(map(event_json, events)))
    return folder


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize(("strategy", "objective"), [("search", 1110), ("timetabled-order", 1890)])
def test_the_example_gives_one_plan(tmp_path, strategy, objective):
    assert run("replay", MEET_FOLDER, "--report", tmp_path, "--strategy", strategy) == 0

    assert json.loads((tmp_path / "plans.jsonl").read_text())["objective"] == objective
    assert json.loads((tmp_path / "summary.json").read_text())["objective"] == objective
    assert "<svg" in (tmp_path / "report.html").read_text()


def test_the_report_has_the_days_story_and_another_process_repeats_it(tmp_path, dispatcher):
    area, first, second = recording(tmp_path, reports(KEPT_MEET)), tmp_path / "1", tmp_path / "2"

    assert run("replay", area, "--report", first, "--counterfactual", "--workers", 1) == 0
    again = dispatcher("replay", area, "--report", second, "--counterfactual", "--workers", 2)

    assert again.returncode == 0, again.stderr
    for file in first.iterdir():
        assert file.read_bytes() == (second / file.name).read_bytes(), file.name
    summary = json.loads((first / "summary.json").read_text())
    assert summary["recorded"]["tfd3_seconds"] == 1890
    assert (summary["primary_seconds"], summary["knock_on_seconds"]) == (1200, 1110)
    assert len(rows(first / "strategies.csv")) == len(summary["counterfactual"]) == 9
    assert [row["recorded_delay_seconds"] for row in rows(first / "trains.csv")] == ["1140", "1110"]
    assert [row["cause"] for row in rows(first / "losses.csv")] == ["", "1"]
    page = (first / "report.html").read_text()
    assert "loses 18.5 min at A – B: waiting to meet 1" in page
    assert page.count("<figure>") == page.count("<rect") == 4
    assert re.findall(r'class="place">([^<]+)</text>', page) == ["A"] * 4  # where 1 was late
    assert "<b>A – B</b>: 18.5 min lost. Most often: waiting for a meet." in page
    assert summary["sections_to_watch"] == ["A", "A-B"] and "bits" not in page
    assert not re.search(r"<script|src=|url\(|https?:", page)


def test_a_refused_event_is_reported_and_escaped(tmp_path, capsys):
    unknown = event("08:05", "arrival", "<b>x</b>", train="9", station="B")

    assert (
        run("replay", recording(tmp_path, [*reports(KEPT_MEET), unknown]), "--report", tmp_path)
        == 0
    )

    assert 'has no train "9"' in capsys.readouterr().err
    assert "&lt;b&gt;x&lt;/b&gt;" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no events"),
        ('[\n{"id": "1"}\n]', "line 1: write one event a line"),
        ('\n{"id": "1", "type": "tick"}', 'line 2: tick: "time" is missing'),
        (event_json(event("08:00", "cancel", train="9")).decode(), "every event was refused"),
    ],
)
def test_a_bad_recording_leaves_the_last_report_alone(tmp_path, capsys, content, message):
    (tmp_path / "bad.jsonl").write_text(content)
    (tmp_path / "plans.jsonl").write_text("kept")

    assert run("replay", MEET_FOLDER, "--events", tmp_path / "bad.jsonl", "--report", tmp_path) == 2

    assert message in capsys.readouterr().err
    assert (tmp_path / "plans.jsonl").read_text() == "kept"


def test_a_report_cannot_go_into_a_file(tmp_path, capsys):
    (tmp_path / "file").touch()

    assert run("replay", MEET_FOLDER, "--report", tmp_path / "file") == 2
    assert "cannot be written" in capsys.readouterr().err


def test_a_plan_that_was_cut_off_is_named(tmp_path):
    (tmp_path / "plans.jsonl").write_text('{"now":"2026-03-02T08:00:00+01:00"}\n{"now":"2026')

    with pytest.raises(InputError, match="line 2"):
        PlansFile(tmp_path / "plans.jsonl")


def test_play_hands_a_replay_to_the_page(tmp_path, monkeypatch):
    reels = []
    monkeypatch.setattr(player, "play", lambda net, path, *_: reels.append((net, path)))
    assert run("play", tmp_path) == 2
    run("replay", MEET_FOLDER, "--report", tmp_path)

    assert run("play", tmp_path) == 0

    [(network, path)] = reels
    assert network.model_dump() == MEET.network.model_dump()
    assert len(player.Reel(path, network).times) == 1
