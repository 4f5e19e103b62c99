"""One service on examples/meet, whose Mosquitto is started again with one fault after another."""

import json
from types import SimpleNamespace

import pytest

from events.plan_index import PlanAssembler
from events.topics import Topics
from tests.broker_fixtures import needs_mosquitto
from tests.brokers import LocalBroker, wait_until
from tests.dispatcher.service.offline import delay, event
from tests.services import MEET, LocalService

ROOT = "rail/meet"
pytestmark = [needs_mosquitto, pytest.mark.xdist_group("broker faults")]


@pytest.fixture(scope="module")
def meet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    options = "--time-limit", 0, "--broker-username", "service"
    with (
        LocalBroker(folder / "broker") as broker,
        LocalService(MEET, broker, folder, *options) as service,
    ):
        service.http.post("/api/events", json=delay("late"))
        service.plan(lambda plan: plan["events_applied"] == 1)
        yield SimpleNamespace(broker=broker, service=service)


def status(meet, condition):
    def fitting():
        found = json.loads(meet.broker.retained(f"{ROOT}/status").get(f"{ROOT}/status", "{}"))
        return found and condition(found) and found

    return wait_until(fitting, "a fitting status", 60)


def publishing_fault(meet, words):
    return status(meet, lambda found: words in found.get("faults", {}).get("publishing", ""))


def assembled(broker):
    assembler = PlanAssembler(Topics("meet"))
    for message in broker.retained(f"{ROOT}/#").items():
        assembler.take(*message)
    return assembler.plan()


def test_an_acl_that_predates_deltas_is_no_fault(meet):
    denied = f"topic deny {ROOT}/delta\ntopic deny {ROOT}/actions"
    meet.broker.restart(acl=f"topic read #\nuser service\ntopic readwrite #\n{denied}")

    wait_until(lambda: f"{ROOT}/delta: Not authorized" in meet.service.log.read_text())
    assert meet.service.status()["faults"] == {}
    assert meet.service.metric("dispatcher_broker_refused_topics") == 0


def test_a_denied_plan_degrades_the_service_but_is_not_stale(meet):
    meet.broker.restart(
        acl=f"topic read #\nuser service\ntopic readwrite #\ntopic deny {ROOT}/plan"
    )

    assert publishing_fault(meet, f"{ROOT}/plan: Not authorized")["state"] == "degraded"
    assert meet.service.metric("dispatcher_broker_refused_topics") == 1
    assert not meet.service.plan()["stale"]


@pytest.mark.parametrize(
    "setting", ["max_packet_size 2500", "max_packet_size 700", "message_size_limit 700"]
)
def test_a_plan_too_large_for_a_packet_is_to_be_had_in_full(meet, setting):
    meet.broker.restart(setting)
    assert publishing_fault(meet, "Packet too large")["state"] == "degraded"
    connections = meet.service.metric("dispatcher_broker_connections_total")
    applied = meet.service.status()["events_applied"]
    meet.broker.watch().send(f"{ROOT}/events", event(setting))
    meet.service.plan(lambda plan: plan["events_applied"] > applied)

    wait_until(lambda: assembled(meet.broker) == meet.service.plan(), "the whole plan", 60)
    assert meet.broker.retained(f"{ROOT}/plan") == {}
    assert meet.service.metric("dispatcher_broker_connections_total") == connections


def test_the_index_goes_when_the_plan_fits_again(meet):
    meet.broker.restart("")
    status(meet, lambda found: "publishing" not in found.get("faults", {}))
    assert meet.service.status()["alarms"] == []

    wait_until(lambda: not meet.broker.retained(f"{ROOT}/index/#"), "the index to go", 60)
    assert json.loads(meet.broker.retained(f"{ROOT}/plan")[f"{ROOT}/plan"])["objective"] == 1110


def test_trains_that_an_older_store_brings_back_are_cleared(meet):
    # The service remembers the one, and has to find the other.
    meet.broker.watch().send(f"{ROOT}/trains/2020-01-01/9", {"train": "9"}, retain=True)
    meet.service.stop()
    older = meet.broker.saved_store()
    meet.service.start()
    meet.service.wait_until_ready()
    meet.service.http.post("/api/events", json=event("gone", "cancel", train="2"))

    def only_1_is_left():
        return list(meet.broker.retained(f"{ROOT}/trains/#")) == [f"{ROOT}/trains/2026-03-02/1"]

    wait_until(only_1_is_left, "trains to be cleared", 60)
    meet.broker.restart(store=older)
    assert "older store" in status(meet, lambda found: "alarms" in found)["alarms"][-1]["text"]
    wait_until(only_1_is_left, "trains to be cleared again", 60)


def test_a_session_lost_while_the_service_was_down_is_an_alarm_in_plan_and_status(meet):
    meet.service.kill()
    meet.broker.watch().send(f"{ROOT}/events", event("lost"))
    meet.broker.restart(store=b"")
    meet.service.start()
    meet.service.wait_until_ready()

    alarm = status(meet, lambda found: "session" in str(found))["alarms"][-1]
    assert alarm["kind"] == "lost_events"
    meet.service.plan(lambda plan: alarm["text"] in [each["text"] for each in plan["alarms"]])
    assert meet.service.metric("dispatcher_broker_lost_events") == 1
    assert "lost the service's session" in meet.service.log.read_text()
