"""On examples/meet, train 1 is 20 minutes late, and the advice is to move the meet from B to A."""

import csv
import io
import json
from urllib.parse import quote

import jsonschema

from dispatcher.service.contract import json_schemas
from dispatcher.web.users import add_user
from tests.dispatcher.service.offline import delay, event
from tests.services import MEET, LocalService

ROOT = "rail/meet"


def answers(plan):
    listed = (*plan["actions"], *plan["closed_actions"])
    return [(each["status"], each["by"]) for each in listed if each["by"]]


def test_answers_survive_a_crash_a_restart_and_a_replay(broker, tmp_path, dispatcher):
    users = tmp_path / "users.toml"
    token = add_user(users, "Anna", "controller")
    watcher = broker.watch(f"{ROOT}/#")
    options = "--users-file", users, "--time-limit", 0.2
    with LocalService(MEET, broker, tmp_path, *options) as service:
        http = service.http
        http.headers.update(
            {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        )

        def restart(stop):
            before = service.plan()["revision"]
            stop()
            service.start()
            service.wait_until_ready()
            return service.plan(lambda plan: plan["revision"] > before)

        watcher.send(f"{ROOT}/events/feed", delay("late"))
        offer = watcher.latest(f"{ROOT}/actions", lambda listed: listed["actions"])
        jsonschema.validate(offer, json_schemas()["actions"])
        [action] = offer["actions"]
        assert (action["kind"], service.plan()["objective"]) == ("meet", 1110)
        assert http.post("/api/actions/nonsense/reject").status_code == 422

        accept = event("yes", "accept", action=action["id"], by="Bo")
        watcher.send(f"{ROOT}/events/desk", accept)
        service.plan(lambda plan: answers(plan) == [("accepted", "Bo")])
        plan = restart(service.stop)
        assert (plan["objective"], answers(plan)) == (1110, [("accepted", "Bo")])

        rejected = http.post(f"/api/actions/{quote(action['id'], safe='')}/reject")
        assert rejected.status_code == 202, rejected.text
        service.plan(lambda plan: plan["objective"] == 1890)
        counted = service.metric("dispatcher_actions_total", kind="meet", status="rejected")
        assert (counted, service.status()["feed_age"]) == (1, None)
        plan = restart(service.kill)
        assert (plan["objective"], answers(plan)) == (1890, [("rejected", "Anna")])
        assert plan["actions"] == []
        [row, *_] = csv.DictReader(io.StringIO(http.get("/api/decisions.csv").text))
        assert (row["by"], row["decision"], row["id"]) == ("Anna", "rejected", action["id"])

    events, report = tmp_path / "events.jsonl", tmp_path / "report"
    assert not dispatcher("journal", "export", service.state, "--output", events).returncode
    done = dispatcher("replay", MEET, "--events", events, "--report", report)
    assert done.returncode == 0, done.stderr
    plan = json.loads((report / "plans.jsonl").read_text().splitlines()[-1])
    assert (plan["objective"], answers(plan)) == (1890, [("rejected", "Anna")])
