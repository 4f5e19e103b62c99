"""One service on examples/meet, behind a real broker. Each test leaves the delay of 20 minutes."""

import json
import resource
import shutil
import signal
from types import SimpleNamespace

import jsonpatch
import jsonschema
import psutil
import pytest

from dispatcher.service.contract import json_schemas
from tests.brokers import LocalBroker, wait_until
from tests.dispatcher.service.offline import delay, event
from tests.services import MEET, LocalService

ROOT = "rail/meet"
pytestmark = pytest.mark.xdist_group("serve")


@pytest.fixture(scope="module")
def meet(tmp_path_factory, dispatcher):
    folder = tmp_path_factory.mktemp("meet")
    area = shutil.copytree(MEET, folder / "area")
    with (
        LocalBroker(folder / "broker") as broker,
        LocalService(area, broker, folder, "--hang-limit", 8, "--time-limit", 0.5) as service,
    ):
        watcher = broker.watch(f"{ROOT}/#")
        assert dispatcher("publish", area, "--broker", broker.url).returncode == 0
        watcher.latest(f"{ROOT}/plan", lambda plan: plan["objective"] == 1110)
        yield SimpleNamespace(area=area, broker=broker, service=service, watcher=watcher)


def send(meet, message):
    """Publish one sound event, and return the plan that answers it."""
    before = meet.service.status()["events_applied"]
    meet.watcher.send(f"{ROOT}/events/test", message)
    return meet.watcher.latest(f"{ROOT}/plan", lambda plan: plan["events_applied"] > before)


def state_becomes(meet, state):
    return meet.watcher.latest(f"{ROOT}/status", lambda status: status["state"] == state)


def test_the_late_train_moves_the_meet(meet):
    late = meet.watcher.latest(f"{ROOT}/trains/2026-03-02/1", lambda train: train["delay"] == 1290)
    assert late["movements"][0]["leave"] == "2026-03-02T08:22:30+01:00"
    assert meet.service.plan()["objective"] == 1110
    assert meet.service.metric("dispatcher_tfd3_seconds") == 1110
    # Train 2 is the first to want the line, so first come, first served does as well.
    assert meet.service.metric("dispatcher_delay_avoided_seconds") == 0
    assert meet.service.metric("dispatcher_events_total", type="delay", outcome="accepted") == 1
    assert state_becomes(meet, "online") == {"state": "online"}


def test_a_bad_message_is_rejected_and_the_service_goes_on(meet):
    meet.watcher.send(f"{ROOT}/events", b"\xff not JSON")
    meet.watcher.send(f"{ROOT}/events/a/b", delay("stranger", train="9"))
    assert send(meet, event("after rubbish"))["objective"] == 1110
    meet.watcher.latest(f"{ROOT}/rejected", lambda notice: notice.get("id") == "stranger")
    rubbish, stranger = meet.watcher.on(f"{ROOT}/rejected")[-2:]
    assert "not JSON" in rubbish["reason"]
    assert "9" in stranger["reason"]


def test_what_is_published_fits_the_published_schemas(meet):
    meet.watcher.send(f"{ROOT}/events", b"")
    schemas = json_schemas()
    for name, topic in [(n, n) for n in ("plan", "delta", "actions", "status", "rejected")] + [
        ("train", "trains/2026-03-02/2")
    ]:
        jsonschema.validate(meet.watcher.latest(f"{ROOT}/{topic}"), schemas[name])
    jsonschema.validate(json.loads((MEET / "events.jsonl").read_text()), schemas["event"])
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(delay("a", seconds=-1), schemas["event"])


def test_a_what_if_answers_and_changes_nothing(meet):
    before = meet.service.status()["events_applied"]
    answer = meet.service.http.post("/api/what-if", json={"type": "lift", "event": "e1"}).json()
    assert (answer["objective_before"], answer["plan"]["objective"]) == (1110, 0)
    assert [change["kind"] for change in answer["changes"]].count("meet") == 1
    assert meet.service.status()["events_applied"] == before
    assert meet.service.plan()["objective"] == 1110


def test_a_lock_is_kept_and_its_opposite_refused(meet):
    lock = event("1 first", "lock", section="A-B", train="1", before="2")
    assert send(meet, lock)["objective"] == 1890
    opposite = lock | {"id": "2 first", "train": "2", "before": "1"}
    answer = meet.service.http.post("/api/events", json=opposite)
    assert (answer.status_code, answer.json()["outcome"]) == (422, "rejected")
    send(meet, event("unlock", "lift", event="1 first"))
    meet.service.plan(lambda plan: plan["objective"] == 1110)


def test_the_stream_starts_with_the_area_the_plan_and_the_status(meet):
    seen = {}
    with meet.service.http.stream("GET", "/api/stream") as stream:
        lines = stream.iter_lines()
        while "status" not in seen:
            if (line := next(lines)).startswith("event: "):
                seen[line.removeprefix("event: ")] = json.loads(next(lines).removeprefix("data: "))
    assert [station["id"] for station in seen["area"]["stations"]] == ["A", "B", "C"]
    assert (seen["plan"]["objective"], seen["status"]["ready"]) == (1110, True)


def test_a_stream_of_deltas_has_one_whole_plan_and_keeps_it_up_to_date(meet):
    with meet.service.http.stream("GET", "/api/stream?deltas=true") as stream:
        lines = stream.iter_lines()
        named = ((line[7:], json.loads(next(lines)[6:])) for line in lines if line[:6] == "event:")
        plans = (pair for pair in named if pair[0] in ("plan", "delta"))
        _, plan = next(plans)
        wanted = send(meet, event("slow", "slow_train", train="2", percent=10))["events_applied"]
        while plan["events_applied"] < wanted:
            name, delta = next(plans)
            assert (name, delta["base"]) == ("delta", plan["revision"])
            plan = jsonpatch.apply_patch(plan, delta["patch"])
    send(meet, event("not slow", "lift", event="slow"))
    assert plan in meet.watcher.on(f"{ROOT}/plan")


@pytest.mark.parametrize("mishap", [signal.SIGKILL, signal.SIGSTOP], ids=["crash", "hang"])
def test_a_failed_solver_is_replaced_while_the_plan_stands_marked_stale(meet, mishap):
    solver, seen = meet.service.solver(), len(meet.watcher.on(f"{ROOT}/plan"))
    solver.send_signal(mishap)
    assert send(meet, event(f"during {mishap}"))["objective"] == 1110
    stale = [plan for plan in meet.watcher.on(f"{ROOT}/plan")[seen:] if plan.get("stale")]
    assert stale[0]["objective"] == 1110
    state_becomes(meet, "online")
    assert not meet.service.plan().get("stale")
    assert not solver.is_running()


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_a_full_disk_holds_events_back_until_there_is_room(meet):
    pid, before = meet.service.process.pid, meet.service.status()["events_applied"]
    limits = resource.prlimit(pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
    try:
        meet.watcher.send(f"{ROOT}/events", event("while full"))
        assert "disk is full" in state_becomes(meet, "degraded")["faults"]["store"]
        assert meet.service.http.get("/readyz").status_code == 503
        assert meet.service.http.post("/api/events", json=event("no room")).status_code == 503
        assert meet.service.status()["events_applied"] == before
    finally:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)
    meet.service.plan(lambda plan: plan["events_applied"] == before + 1 and not plan.get("stale"))
    state_becomes(meet, "online")


def test_a_second_service_on_the_store_exits_2(meet, dispatcher):
    second = dispatcher(*meet.service.command[3:])
    assert second.returncode == 2
    assert "another dispatcher is using this store" in second.stderr


def test_sighup_takes_up_a_new_train_and_its_topic_is_cleared_when_it_goes(meet):
    topic = f"{ROOT}/trains/2026-03-02/IC%2F3%2B%23"
    with (meet.area / "timetable.csv").open("a") as rows:
        rows.write("\nIC/3+#,A,,09:00,1,yes,,60\nIC/3+#,B,09:10,,1,yes,600,60\n")
    meet.service.process.send_signal(signal.SIGHUP)
    assert meet.watcher.latest(topic)["train"] == "IC/3+#"
    assert send(meet, event("gone", "cancel", train="IC/3+#"))["objective"] == 1110
    wait_until(lambda: meet.watcher.on(topic)[-1] is None)


def test_sigterm_exits_0_and_a_restart_carries_on(meet, dispatcher):
    before = meet.service.plan()
    children = psutil.Process(meet.service.process.pid).children()
    assert meet.service.stop() == 0
    assert not [child for child in children if child.is_running()]
    state_becomes(meet, "offline")
    exported = dispatcher("journal", "export", meet.service.state).stdout.splitlines()
    assert (len(exported), json.loads(exported[0])["id"]) == (before["events_applied"], "e1")

    meet.service.command += ["--verify", "--verify-solver", "highs"]
    meet.service.start()
    state_becomes(meet, "online")
    after = meet.watcher.latest(f"{ROOT}/plan", lambda plan: plan["revision"] > before["revision"])
    assert (after["events_applied"], after["objective"]) == (before["events_applied"], 1110)
    assert [t["movements"] for t in after["trains"]] == [t["movements"] for t in before["trains"]]
    revisions = [plan["revision"] for plan in meet.watcher.on(f"{ROOT}/plan")]
    assert revisions == sorted(revisions)
    published = meet.watcher.on(f"{ROOT}/plan")
    by_revision = {plan["revision"]: plan for plan in published}
    deltas = [d for d in meet.watcher.on(f"{ROOT}/delta") if d["revision"] < revisions[-1]]
    rebuilt = [
        jsonpatch.apply_patch(by_revision[delta["base"]], delta["patch"])
        for delta in deltas
        if delta["base"] in by_revision and delta["revision"] in by_revision
    ]
    assert rebuilt and all(plan in published for plan in rebuilt)

    bound = meet.watcher.latest(f"{ROOT}/verification")
    assert (bound["bound"], bound["optimal"], bound["solver"]) == (1110, True, "highs")
    assert meet.service.metric("dispatcher_verifier_gap_ratio") == 0
