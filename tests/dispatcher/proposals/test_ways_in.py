"""Proposals appear in the plans of every way in."""

import json

from dispatcher import plan_area
from tests.dispatcher.planning.test_where_trains_are import VALLEY, command, read
from tests.releases.record import post
from tests.services import LocalService

EVENTS = VALLEY / "events" / "blockage.jsonl"
TURNS = "Turn 101 and 103 at Björkå; turn 102 and 104 at Cedersund"


def test_python_export_and_replay_propose_to_turn_both_trains(tmp_path):
    exported = json.loads(command("export", "json", VALLEY, "--events", EVENTS, "--work-limit", 99))
    command("replay", VALLEY, "--events", EVENTS, "--report", tmp_path)
    replayed = read(tmp_path / "plans.jsonl")[-1]

    for plan in (plan_area(VALLEY, read(EVENTS), work_limit=99), exported, replayed):
        assert plan["proposals"][0]["text"] == TURNS


def test_the_service_offers_a_proposal_and_keeps_it_accepted_across_a_crash(broker, tmp_path):
    with LocalService(VALLEY, broker, tmp_path) as service:
        for event in read(EVENTS):
            post(service, event)
        plan = service.plan(lambda plan: plan["proposals"])
        [best, *_] = plan["proposals"]
        assert (best["text"], plan["cancelled"]) == (TURNS, [])

        post(service, {"id": "yes", "time": plan["now"], "type": "accept", "action": best["id"]})
        service.kill()
        service.start()
        service.wait_until_ready()

        plan = service.plan(lambda plan: plan["events_applied"] == 4)
        assert {each["train"] for each in plan["cancelled"]} == {"101", "102", "103", "104"}
        assert (plan["objective"], plan["proposals"]) == (0, [])


def test_a_replay_measures_what_accepting_is_worth(tmp_path):
    """Four trains are cut in two, and all their parts then run on time."""
    options = "--accept-proposals", "--strategies", "search", "--workers", 1
    command("replay", VALLEY, "--events", EVENTS, "--report", tmp_path, *options)

    simulated = json.loads((tmp_path / "summary.json").read_text())["counterfactual"]

    names = "tfd3_seconds", "unserved_stops", "priced_seconds", "trains", "unfinished"
    assert [simulated["proposals"][name] for name in names] == [0, 4, 4 * 900, 8, 0]
    assert simulated["search"]["tfd3_seconds"] > 2 * 110 * 60
