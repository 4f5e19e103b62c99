"""What was written against a release, or stored with it, works in this version."""

import gzip

import pytest

from tests.releases.record import DELAY, RELEASES, core_plan, post
from tests.releases.surface import surface
from tests.services import LocalService

FOLDERS = sorted(path.parent for path in RELEASES.glob("*/surface.txt"))


def test_the_first_release_is_on_record():
    assert RELEASES / "0.1.0" in FOLDERS


@pytest.mark.parametrize("release", FOLDERS, ids=lambda folder: folder.name)
def test_its_store_opens_whole_and_its_names_remain(release, broker, tmp_path):
    (tmp_path / "state").mkdir()
    store = gzip.decompress((release / "journal.sqlite.gz").read_bytes())
    (tmp_path / "state" / "journal.sqlite").write_bytes(store)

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
