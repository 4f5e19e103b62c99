"""The shipped start script, configuration and ACL, on a real Mosquitto."""

import asyncio
import json
import os
import signal
import socket
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path

import aiomqtt
import pytest

from dispatcher.cli.commands.split import split
from events.mqtt.embedded import LOOPBACK, free_port
from models.cores.registry import load_core
from tests.broker_fixtures import needs_mosquitto
from tests.brokers import MOSQUITTO, PATIENCE, Watcher, wait_until
from tests.dispatcher.cores.test_through_the_broker import story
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

    def restart_with(self, setting, without_rule):
        """Returns a function that gives the rule back."""
        self.stop()
        folder = self.deploy / "mosquitto"
        acl, configuration = (folder / "acl").read_text(), (folder / "mosquitto.conf").read_text()
        (folder / "mosquitto.conf").write_text(f"{configuration}{setting}\n")
        (folder / "acl").write_text(acl.replace(without_rule, ""))
        self.start()

        def allow():
            (self.deploy / "data" / "acl").write_text(acl)
            self._process.send_signal(signal.SIGHUP)

        return allow

    def secret(self, user):
        return self.deploy / "secrets" / f"mqtt_{user}"

    def client(self, user):
        login = {"username": user, "password": self.secret(user).read_text()}
        return aiomqtt.Client(LOOPBACK, self.port, timeout=PATIENCE, **login)

    def login(self, user):
        return "--broker-username", user, "--broker-password-file", self.secret(user)

    def watch(self, user, *filters):
        return closing(Watcher(self.port, filters, (user, self.secret(user).read_text())))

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
        ("events/neighbour/west", "dispatcher", "dispatcher", "viewer"),
        ("index", "viewer", "dispatcher", "feed"),
        ("index/1", "viewer", "dispatcher", "feed"),
        ("probe/dispatcher-meet", "dispatcher", "dispatcher", "feed"),
        ("plan", "viewer", "dispatcher", "feed"),
        ("delta", "viewer", "dispatcher", "feed"),
        ("actions", "viewer", "dispatcher", "feed"),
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
    delay = json.loads((MEET / "events.jsonl").read_text())
    # Half as many again as Mosquitto keeps by default, with the one that matters last.
    ticks = [{"id": f"t{n}", "time": delay["time"], "type": "tick"} for n in range(1500)]

    with LocalService(MEET, shipped, tmp_path, *shipped.login("dispatcher")) as service:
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
        assert service.status()["alarms"] == []


def test_publishing_as_a_viewer_fails_and_names_the_topic(shipped, dispatcher):
    done = dispatcher("publish", MEET, "--broker", shipped.url, *shipped.login("viewer"))

    assert (done.returncode, done.stdout) == (2, "")
    assert "refuses rail/meet/events/recording: Not authorized" in done.stderr


def test_feeds_viewers_neighbours_and_cores_all_work(shipped, tmp_path, dispatcher):
    split(str(MEET), tmp_path / "west", tmp_path / "east", at="B")
    options = *shipped.login("dispatcher"), "--time-limit", 0.2
    with ExitStack() as stack:
        viewer = stack.enter_context(shipped.watch("viewer", "rail/#"))
        feed = stack.enter_context(shipped.watch("feed", "rail/#"))
        services = [
            stack.enter_context(
                LocalService(tmp_path / n, shipped, tmp_path / f"{n}-run", *options)
            )
            for n in ("west", "east")
        ]

        def east_expects_train_1_at(clock):
            topic = "rail/east/trains/2026-03-02/1"
            viewer.latest(topic, lambda train: train["movements"][0]["enter"][11:19] == clock)

        login = shipped.login("feed")
        assert not dispatcher(
            "publish", tmp_path / "west", "--broker", shipped.url, *login
        ).returncode
        # It leaves A when train 2 is in, at 08:22 plus the clear time, and runs for ten minutes.
        east_expects_train_1_at("08:32:30")

        for message in (messages := list(story(load_core("job-shop")))):
            feed.send("rail/west/cores/job-shop/events", message)
        viewer.latest(
            "rail/west/cores/job-shop/plan", lambda p: p["events_applied"] == len(messages)
        )
        feed.send("rail/west/events/signals", b"not JSON")
        feed.latest("rail/west/rejected")
        for name, service in zip(("west", "east"), services, strict=True):
            assert feed.latest(f"rail/{name}/status") == {"state": "online"}
            assert "unnoticed" not in service.log.read_text()

        # The neighbour's plan no longer fits a packet, and its forecasts are refused at first.
        allowed = shipped.restart_with(
            "max_packet_size 1000", "topic write rail/+/events/neighbour/+"
        )
        later = {"id": "later", "seconds": 1800}
        services[0].http.post(
            "/api/events", json=json.loads((MEET / "events.jsonl").read_text()) | later
        )
        refusal = "rail/east/events/neighbour/west: Not authorized"
        feed.latest(
            "rail/east/status", lambda s: refusal in s.get("faults", {}).get("neighbours", "")
        )
        allowed()
        services[1].plan(lambda plan: "08:40:00" in json.dumps(plan["trains"]))
        wait_until(lambda: "neighbours" not in services[1].status()["faults"])
