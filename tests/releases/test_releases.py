"""What was written against a release, or stored with it, works in this version."""

import gzip
import io
import json
import shutil
import tomllib

import pytest

from dispatcher import plan_area
from dispatcher.forecasting import Experience
from dispatcher.service.service import FORECAST
from dispatcher.study.ledger import Ledger
from dispatcher.web.player import Reel
from events.feeds.gtfs.references import read_references
from events.journal import Journal, export_events
from infrastructure.area import Network, read_area
from tests.conftest import ROOT
from tests.releases.record import DELAY, PRICES, RELEASES, core_plan, log_in, post
from tests.releases.surface import surface
from tests.services import LocalService

FOLDERS = sorted(path.parent for path in RELEASES.glob("*/surface.txt"))


def each_release_with(part):
    folders = sorted(RELEASES.glob(f"*/{part}"))
    return pytest.mark.parametrize("folder", folders, ids=lambda folder: folder.parent.name)


def unpack_store(folder, place):
    (place / "state").mkdir()
    store = gzip.decompress((folder / "journal.sqlite.gz").read_bytes())
    (place / "state" / "journal.sqlite").write_bytes(store)


def planned_from_its_events(folder, place):
    """Without the snapshot, as in a replay."""
    lines = io.BytesIO()
    export_events(place / "state", lines)
    return plan_area(folder / "area", map(json.loads, lines.getvalue().splitlines()), work_limit=99)


def test_the_first_release_is_on_record():
    assert RELEASES / "0.1.0" in FOLDERS


def test_the_present_version_is_on_record_and_in_the_changelog():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]

    assert RELEASES / version in FOLDERS
    assert all((RELEASES / version / part).is_dir() for part in ("advice", "blockage", "files"))
    assert f"\n## {version}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")


@pytest.mark.parametrize("release", FOLDERS, ids=lambda folder: folder.name)
def test_its_store_opens_whole_and_its_names_remain(release, broker, tmp_path):
    unpack_store(release, tmp_path)

    with LocalService(release / "area", broker, tmp_path) as service:
        plan = service.plan()
        assert (plan["events_applied"], plan["objective"]) == (3, 1890)
        assert {each["event"] for each in plan["restrictions"]} >= {"works"}
        assert plan["revision"] > 3
        assert "repeated" in post(service, DELAY)
        post(service, {"id": "free", "type": "lift", "event": "lock"})
        assert service.plan(lambda plan: plan["objective"] == 1110)
        assert core_plan(service, 2)["objective"] == 5 + 20 + 30

        promised = set((release / "surface.txt").read_text().splitlines())
        assert promised - surface(service) == set()


@each_release_with("advice")
def test_its_users_prices_rolling_stock_and_answers_are_kept(folder, broker, tmp_path):
    """A controller has rejected moving the meet from M, although train 2 is half an hour late."""
    area = read_area(str(folder / "area"))
    assert area.network.prices.model_dump().items() >= PRICES.items()
    assert {each.id: each.mass for each in area.network.rolling_stock} == {
        "timber": 90 + 12 * (22 + 58),
        "railcar": 120,
    }
    unpack_store(folder, tmp_path)
    replayed = planned_from_its_events(folder, tmp_path)

    users = "--users-file", folder / "users.toml"
    with LocalService(folder / "area", broker, tmp_path, *users) as service:
        log_in(service, "viewer")
        assert service.http.get("/api/me").json() == {"name": "wall", "role": "viewer"}
        stored = service.plan()
        assert [(each["status"], each["by"]) for each in stored["closed_actions"]] == [
            ("rejected", "desk")
        ]
        for plan in (stored, replayed):
            assert (plan["events_applied"], plan["actions"]) == (3, [])
            assert {each["event"]: each["by"] for each in plan["restrictions"]} == {
                "late": "desk",
                "limit": "desk",
            }

        log_in(service, "controller")
        post(service, {"id": "free", "type": "lift", "event": "no"})
        [meet] = service.plan(lambda plan: plan["actions"])["actions"]
        assert (meet["kind"], meet["section"]) == ("meet", "S")


@each_release_with("blockage")
def test_its_accepted_proposal_and_what_it_has_learnt_are_kept(folder, broker, tmp_path):
    """Four trains are turned on either side of a closure, and then all run on time."""
    unpack_store(folder, tmp_path)
    replayed = planned_from_its_events(folder, tmp_path)
    with Journal(tmp_path / "state", "valley") as journal:
        assert Experience.load(journal.record(FORECAST)).until > 0

    with LocalService(folder / "area", broker, tmp_path) as service:
        post(service, {"id": "later", "time": "2026-03-02T06:09:30+01:00", "type": "tick"})
        for plan in (service.plan(lambda plan: plan["events_applied"] == 7), replayed):
            assert {each["train"] for each in plan["cancelled"]} == {"101", "102", "103", "104"}
            assert plan["objective"] == 0


@each_release_with("files")
def test_its_import_report_and_study_still_open(folder, tmp_path):
    area = read_area(str(folder / "gtfs"))
    assert set(read_references(area).trains) == {train.id for train in area.timetable.trains}
    assert {train.id for train in area.timetable.trains} >= {"front", "rear"}

    network = Network.model_validate_json((folder / "network.json").read_bytes())
    plan = json.loads(Reel(folder / "plans.jsonl", network).plan(0))
    assert (plan["objective"], [each["kind"] for each in plan["actions"]]) == (1110, ["meet"])

    shutil.copy(folder / "runs.jsonl", tmp_path)
    assert len(Ledger(tmp_path / "runs.jsonl").results) == 2
