"""The shipped start script, configuration and ACL, on a real Mosquitto."""

import asyncio
import json
import os
import socket
import subprocess
from pathlib import Path

import aiomqtt
import pytest

from events.mqtt.embedded import LOOPBACK, free_port
from tests.broker_fixtures import needs_mosquitto
from tests.brokers import MOSQUITTO, PATIENCE, wait_until
from tests.services import MEET, LocalService

pytestmark = needs_mosquitto


class ShippedBroker:
    """Only the listener differs: it is on loopback, at a free port."""

    def __init__(self, deploy: Path):
        self.deploy, self.port = deploy, free_port()
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        path = deploy / "mosquitto" / "mosquitto.conf"
        before, listener, after = path.read_text().partition("\nlistener 1883\n")
        assert listener
        # `user root` only stops a broker started by root from giving up its access to the folder.
        path.write_text(f"{before}\nuser root\nlistener {self.port} {LOOPBACK}\n{after}")
        (deploy / "data").mkdir()

    def start(self):
        search = f"{Path(MOSQUITTO).parent}{os.pathsep}{os.environ['PATH']}"
        self._process = subprocess.Popen(
            ["sh", self.deploy / "mosquitto" / "start.sh"],
            cwd=self.deploy / "data",
            env={"SECRETS": str(self.deploy / "secrets"), "PATH": search},
        )
        wait_until(self._listens, "the broker to listen")

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def secret(self, user):
        return self.deploy / "secrets" / f"mqtt_{user}"

    def client(self, user):
        login = {"username": user, "password": self.secret(user).read_text()}
        return aiomqtt.Client(LOOPBACK, self.port, timeout=PATIENCE, **login)

    def _listens(self):
        assert self._process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, self.port)) == 0


@pytest.fixture
def shipped(deploy):
    broker = ShippedBroker(deploy)
    broker.start()
    yield broker
    broker.stop()


async def first_message(client):
    return await asyncio.wait_for(anext(client.messages), PATIENCE)


@pytest.mark.parametrize("login", [{}, {"username": "feed", "password": "mistyped"}])
async def test_nobody_gets_in_without_a_password(shipped, login):
    with pytest.raises(aiomqtt.MqttCodeError, match="Not authorized"):
        async with aiomqtt.Client(LOOPBACK, shipped.port, timeout=PATIENCE, **login):
            pass


@pytest.mark.parametrize(
    ("topic", "reader", "writer", "other"),
    [
        ("events/signals", "dispatcher", "feed", "viewer"),
        ("cores/job-shop/events", "dispatcher", "feed", "viewer"),
        ("events/neighbours", "dispatcher", "dispatcher", "viewer"),
        ("plan", "viewer", "dispatcher", "feed"),
        ("trains/2026-03-02/1", "viewer", "dispatcher", "feed"),
        ("cores/job-shop/plan", "viewer", "dispatcher", "feed"),
        ("verification", "viewer", "dispatcher", "viewer"),
        ("status", "feed", "dispatcher", "viewer"),
        ("rejected", "feed", "dispatcher", "feed"),
    ],
)
async def test_each_topic_takes_only_its_own_writer(shipped, topic, reader, writer, other):
    async with shipped.client(reader) as listener:
        await listener.subscribe(f"rail/meet/{topic}", qos=1)
        for user in (other, writer):
            async with shipped.client(user) as sender:
                await sender.publish(f"rail/meet/{topic}", user, qos=1)

        assert (await first_message(listener)).payload.decode() == writer


async def test_events_outlast_an_outage_of_the_service_and_then_of_the_broker(shipped, tmp_path):
    login = "--broker-username", "dispatcher", "--broker-password-file"
    delay = json.loads((MEET / "events.jsonl").read_text())
    # Half as many again as Mosquitto keeps by default, with the one that matters last.
    ticks = [{"id": f"t{n}", "time": delay["time"], "type": "tick"} for n in range(1500)]

    with LocalService(MEET, shipped, tmp_path, *login, shipped.secret("dispatcher")) as service:
        service.stop()
        async with shipped.client("feed") as feed:
            for event in (*ticks, delay):
                await feed.publish("rail/meet/events/signals", json.dumps(event), qos=1)
        shipped.stop()
        shipped.start()
        service.start()
        service.wait_until_ready()

        async with shipped.client("viewer") as viewer:
            await viewer.subscribe("rail/meet/plan", qos=1)
            plan = {}
            while (plan.get("events_applied"), plan.get("objective")) != (1501, 1110):
                plan = json.loads((await first_message(viewer)).payload)
