"""`python -m tests.releases.record VERSION` keeps what that release promises, for the tests.

That is its public names, and an area with the store that it wrote for it. Never edit them later.
"""

import gzip
import shutil
import sys
import tempfile
from pathlib import Path

from events.journal import back_up
from tests.brokers import LocalBroker, wait_until
from tests.releases.surface import surface
from tests.services import MEET, LocalService

RELEASES = Path(__file__).parent
DAY = "2026-03-02T"
DELAY = {"id": "late", "type": "delay", "train": "1", "station": "A", "seconds": 1200}
LOCK = {"id": "lock", "type": "lock", "section": "A-B", "train": "1", "before": "2"}
CLOSURE = {"id": "works", "type": "closure", "section": "B-C", "from": f"{DAY}12:00:00+01:00"}
WASH = {"id": "X31", "operations": [{"wash": 20}, {"pit": 30}]}


def post(service, event, route="/api/events"):
    answer = service.http.post(route, json={"time": f"{DAY}07:55:00+01:00"} | event)
    assert answer.is_success, answer.text
    return answer.text


def core_plan(service, events):
    def fitting():
        answer = service.http.get("/api/cores/job-shop")
        return answer.is_success and answer.json()["events_applied"] == events and answer.json()

    return wait_until(fitting, "the core's plan")


def record(release, scratch):
    """The store has snapshots from a clean stop, and events after them."""
    shutil.copytree(MEET, release / "area", ignore=shutil.ignore_patterns("*.json*"))
    core = "/api/cores/job-shop/events"
    with LocalBroker(scratch / "broker") as broker:
        with LocalService(release / "area", broker, scratch) as service:
            (release / "surface.txt").write_text("\n".join(sorted(surface(service))) + "\n")
            post(service, DELAY)
            post(service, LOCK)
            post(service, {"id": "shop", "type": "problem", "problem": {"jobs": [WASH]}}, core)
            core_plan(service, 1)
            service.stop()
        with LocalService(release / "area", broker, scratch) as service:
            post(service, CLOSURE)
            post(service, {"id": "start", "type": "job_started", "job": "X31", "at": 5}, core)
            core_plan(service, 2)
            service.plan(lambda plan: plan["events_applied"] == 3)
            back_up(service.state, scratch / "copy")
    store = (scratch / "copy" / "journal.sqlite").read_bytes()
    (release / "journal.sqlite.gz").write_bytes(gzip.compress(store, mtime=0))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        record(RELEASES / sys.argv[1], Path(folder))
