"""Every core in one real service, behind a real broker, before and after a crash."""

import json
from datetime import datetime, timedelta

from models.cores.data import ShopProblem
from models.cores.registry import core_names, load_core
from tests.brokers import LocalBroker
from tests.services import MEET, LocalService

ROOT = "rail/meet"
ORIGIN = datetime.fromisoformat("2026-03-02T07:00:00+01:00")


def story(core):
    """Its example and its sample events, as a user's program would send them."""
    problem = core.example()
    messages = [{"type": "problem", "problem": problem.model_dump(mode="json"), "at": problem.now}]
    messages += [
        e.model_dump(mode="json", exclude_unset=True) | {"type": e.type}
        for e in core.sample_events()
    ]
    for number, message in enumerate(messages):
        time = ORIGIN + timedelta(seconds=(message.get("at") or 0) * problem.time_unit)
        yield {**message, "id": f"e{number}", "time": time.isoformat()}


def assert_valid(core, plan, messages):
    problem = None
    for message in messages:
        problem = core.apply(problem, core.parse_event(message))
    fields = {key: plan[key] for key in core.result_type.model_fields if key in plan}
    assert core.check(problem, core.result_type.model_validate(fields)) == []
    if isinstance(problem, ShopProblem):
        planned = {(t["job"], t["machine"], round(t["start"], 6)) for t in plan["tasks"]}
        assert problem.started
        assert {(w.job, w.machine, round(w.start, 6)) for w in problem.started} <= planned


def plan_after(watcher, name, count):
    return watcher.latest(f"{ROOT}/cores/{name}/plan", lambda p: p["events_applied"] == count)


def test_every_core_plans_from_events_and_remembers_them_after_a_crash(tmp_path):
    stories = {name: list(story(load_core(name))) for name in core_names()}
    with (
        LocalBroker(tmp_path / "broker") as broker,
        LocalService(MEET, broker, tmp_path) as service,
    ):
        watcher, plans = broker.watch(f"{ROOT}/cores/+/plan"), {}
        for name, messages in stories.items():
            for message in messages:
                watcher.send(f"{ROOT}/cores/{name}/events", message)
            plans[name] = plan_after(watcher, name, len(messages))
            assert_valid(load_core(name), plans[name], messages)
            assert (
                service.metric("dispatcher_core_objective", core=name) == plans[name]["objective"]
            )

        service.kill()
        service.start()
        service.wait_until_ready()

        for name, messages in stories.items():
            assert service.http.get(f"/api/cores/{name}").json() == plans[name]
            tick = {"id": "later", "time": messages[-1]["time"], "type": "tick"}
            for message in (messages[1], tick):  # The first is a repeat.
                watcher.send(f"{ROOT}/cores/{name}/events", message)
            plan = plan_after(watcher, name, len(messages) + 1)
            assert plan["revision"] > plans[name]["revision"]
            assert_valid(load_core(name), plan, [*messages, tick])


def test_a_late_train_moves_its_depot_job(tmp_path):
    tie = {"train": "1", "station": "C", "offset": 5}
    jobs = [{"id": "wash 1", "tie": tie, "operations": [{"wash": 20}]}]
    time = "2026-03-02T07:50:00+01:00"
    problem = {"origin": ORIGIN.isoformat(), "jobs": jobs}
    with LocalBroker(tmp_path / "broker") as broker, LocalService(MEET, broker, tmp_path):
        watcher, topic = broker.watch(f"{ROOT}/cores/#"), f"{ROOT}/cores/job-shop"
        watcher.send(f"{ROOT}/events", {"id": "t", "time": time, "type": "tick"})
        watcher.send(
            f"{topic}/events", {"id": "p", "time": time, "type": "problem", "problem": problem}
        )
        # It is due at 08:22; then at 08:43:30, which rounds up.
        assert watcher.latest(f"{topic}/plan", lambda plan: plan["tasks"][0]["start"] == 82 + 5)
        watcher.send(f"{ROOT}/events", json.loads((MEET / "events.jsonl").read_text()))
        assert watcher.latest(f"{topic}/plan", lambda plan: plan["tasks"][0]["start"] == 104 + 5)
