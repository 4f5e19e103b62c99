"""`python -m tests.releases.record VERSION` keeps what that release promises, for the tests.

That is its public names, areas with the stores that it wrote for them, and its other files. Running
it again replaces that version's record, which is right only until the release is out.
"""

import gzip
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from dispatcher.web.users import add_user, token_hash
from events.journal import back_up
from tests.brokers import LocalBroker, wait_until
from tests.releases.surface import surface
from tests.services import MEET, ROOT, LocalService

RELEASES = Path(__file__).parent
DAY = "2026-03-02T"
DELAY = {"id": "late", "type": "delay", "train": "1", "station": "A", "seconds": 1200}
LOCK = {"id": "lock", "type": "lock", "section": "A-B", "train": "1", "before": "2"}
CLOSURE = {"id": "works", "type": "closure", "section": "B-C", "from": f"{DAY}12:00:00+01:00"}
WASH = {"id": "X31", "operations": [{"wash": 20}, {"pit": 30}]}
PRICES = {"other_order": 45, "unplanned_stop": 10, "stop_delay": 0.05}
TOKENS = {"controller": "desk", "viewer": "wall"}
"""By role. Each is its user's name too."""


def post(service, event, route="/api/events"):
    answer = service.http.post(route, json={"time": f"{DAY}07:55:00+01:00"} | event)
    assert answer.is_success, answer.text
    return answer.text


def core_plan(service, events):
    def fitting():
        answer = service.http.get("/api/cores/job-shop")
        return answer.is_success and answer.json()["events_applied"] == events and answer.json()

    return wait_until(fitting, "the core's plan")


def log_in(service, role):
    service.http.headers["Authorization"] = f"Bearer {TOKENS[role]}"


def record(release, scratch):
    with LocalBroker(scratch / "broker") as broker:
        record_names_and_store(release, broker, scratch / "meet")
        record_advice(release / "advice", broker, scratch / "advice")
        record_blockage(release / "blockage", broker, scratch / "blockage")
    record_files(release / "files", scratch)


def record_names_and_store(release, broker, scratch):
    """The store has snapshots from a clean stop, and events after them."""
    _copy_area(MEET, release)
    core = "/api/cores/job-shop/events"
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
        _keep_store(service, release)


def record_advice(folder, broker, scratch):
    """With prices and rolling stock. A named user rejects a meet, and later limits the speed."""
    area, users = _copy_area(ROOT / "examples/bank", folder), folder / "users.toml"
    with (area / "network.toml").open("a") as network:
        network.write("\n[prices]\n" + "".join(f"{key} = {x}\n" for key, x in PRICES.items()))
    for role, name in TOKENS.items():
        # The token that is drawn gives way to one that the tests know.
        hashes = (token_hash(token.encode()) for token in (add_user(users, name, role), name))
        users.write_text(users.read_text().replace(*hashes))
    with LocalService(area, broker, scratch, "--users-file", users) as service:
        log_in(service, "controller")
        post(service, DELAY | {"train": "2", "station": "S", "seconds": 1800})
        [meet] = service.plan(lambda plan: plan["actions"])["actions"]
        post(service, {"id": "no", "type": "reject", "action": meet["id"]})
        service.plan(lambda plan: plan["events_applied"] == 2)
        service.stop()
    with LocalService(area, broker, scratch, "--users-file", users) as service:
        log_in(service, "controller")
        post(service, {"id": "limit", "type": "slow_section", "section": "H-M", "speed": 70})
        service.plan(lambda plan: plan["events_applied"] == 3)
        _keep_store(service, folder)


def record_blockage(folder, broker, scratch):
    """A line closes between two trains, and the proposal to turn them is accepted."""
    area = _copy_area(ROOT / "tests/dispatcher/planning/cases/valley", folder)
    closed = {"section": "Bj-Ce", "until": f"{DAY}08:05:00+01:00"}
    story = [
        ("06:00", "departure", {"train": "101", "station": "Al"}),
        ("06:00", "departure", {"train": "102", "station": "En"}),
        ("06:09", "arrival", {"train": "101", "station": "Bj"}),
        ("06:09", "arrival", {"train": "102", "station": "Da"}),
        ("06:09", "closure", closed),
    ]
    with LocalService(area, broker, scratch) as service:
        for number, (time, kind, fields) in enumerate(story, 1):
            when = {"time": f"{DAY}{time}:00+01:00"}
            post(service, {"id": f"e{number}", "type": kind} | when | fields)
            service.plan(lambda plan, number=number: plan["events_applied"] == number)
        best = service.plan(lambda plan: plan["proposals"])["proposals"][0]
        post(service, {"id": "yes", "type": "accept", "action": best["id"]} | when)
        service.plan(lambda plan: plan["cancelled"])
        service.stop()
        _keep_store(service, folder)


def record_files(folder, scratch):
    """What the commands write, and read again later."""
    gtfs = "tests/events/feeds/gtfs/cases/coupled-portions/gtfs"
    _run("import", "gtfs", gtfs, "--date", "2026-03-02", "--days", 1, "--output", folder / "gtfs")
    _run("replay", "examples/meet", "--report", scratch / "report")
    few = "--runs", 2, "--strategies", "search", "--workers", 1
    _run("study", "examples/meet", *few, "--report", scratch / "report" / "study")
    for name in ("plans.jsonl", "network.json", "study/runs.jsonl"):
        shutil.copy(scratch / "report" / name, folder)


def _run(*arguments):
    command = [sys.executable, "-m", "dispatcher", *map(str, arguments)]
    subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)


def _copy_area(area, folder):
    ignored = shutil.ignore_patterns("*.json*", "events")
    return shutil.copytree(area, folder / "area", ignore=ignored)


def _keep_store(service, folder):
    copy = service.state.with_name("copy")
    back_up(service.state, copy)
    store = (copy / "journal.sqlite").read_bytes()
    (folder / "journal.sqlite.gz").write_bytes(gzip.compress(store, mtime=0))


def main(version):
    present = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    if version != present:
        sys.exit(f"This is version {present}, which cannot record what {version} stored.")
    shutil.rmtree(RELEASES / version, ignore_errors=True)
    with tempfile.TemporaryDirectory() as folder:
        record(RELEASES / version, Path(folder))


if __name__ == "__main__":
    main(sys.argv[1])
