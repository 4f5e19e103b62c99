"""Brokers on free loopback ports, and a client that watches one. Benchmarks use them too."""

import json
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import paho.mqtt.client as paho

from events.mqtt.embedded import LOOPBACK, free_port

MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin:/usr/local/sbin")
PATIENCE = 180

_EMBEDDED = """
import asyncio, sys
from events.mqtt.embedded import embedded_broker
async def main():
    async with embedded_broker(int(sys.argv[1])):
        await asyncio.Event().wait()
asyncio.run(main())
"""


def wait_until(condition, what="the condition", patience=PATIENCE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.02)
    return value


class LocalBroker:
    """Mosquitto with persistence and long queues, or the embedded broker where it is absent."""

    def __init__(self, folder: Path, settings: str = "allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        self._watchers = []
        folder.mkdir(parents=True, exist_ok=True)
        self._log = folder / "broker.log"
        self._folder, self._configuration = folder, folder / "mosquitto.conf"
        self._configure(settings)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        for watcher in self._watchers:
            watcher.close()
        self.stop()

    def start(self):
        command = [sys.executable, "-c", _EMBEDDED, str(self.port)]
        if MOSQUITTO:
            command = [MOSQUITTO, "-c", str(self._configuration)]
        with self._log.open("ab") as log:
            root = Path(__file__).parent.parent
            self._process = subprocess.Popen(command, stdout=log, stderr=log, cwd=root)
        wait_until(self._listens, "the broker to listen")

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def restart(self, settings=None, acl=None, store=None):
        """Perhaps with other settings or an ACL for anonymous users, or from another store."""
        self.stop()
        if acl is not None:
            (self._folder / "acl").write_text(f"{acl}\n")
            settings = f"{settings or ''}\nacl_file {self._folder}/acl"
        if settings is not None:
            self._configure(f"allow_anonymous true\n{settings}")
        if store is not None:
            (self._folder / "mosquitto.db").unlink()
        if store:
            (self._folder / "mosquitto.db").write_bytes(store)
        self.start()

    def saved_store(self):
        self.restart()
        return (self._folder / "mosquitto.db").read_bytes()

    def reload_acl(self, acl):
        (self._folder / "acl").write_text(f"{acl}\n")
        self.signal(signal.SIGHUP)

    def signal(self, number):
        self._process.send_signal(number)

    def retained(self, topics):
        """What a new subscriber is handed, by topic."""
        watcher = Watcher(self.port, [topics], qos=0)
        watcher.send("unused", b"")  # Its answer comes after what is retained.
        watcher.close()
        return {topic: payload for topic, payload, _ in watcher.messages if payload}

    def watch(self, *filters):
        self._watchers.append(Watcher(self.port, filters))
        return self._watchers[-1]

    def _configure(self, settings):
        # `user root` only stops a broker started by root from giving up its access to the folder.
        self._configuration.write_text(
            f"user root\npersistence true\npersistence_location {self._folder}/\n"
            "max_queued_messages 1000000\nset_tcp_nodelay true\n"
            f"listener {self.port} {LOOPBACK}\n{settings}\n"
        )

    def _listens(self):
        assert self._process.poll() is None, self._log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, self.port)) == 0


class Watcher:
    """A plain paho client in a thread. `messages` holds (topic, payload, monotonic time)."""

    def __init__(self, port, filters, login=None, qos=1):
        self.messages = []
        subscribed = threading.Event()
        client = self._client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_socket_open = lambda _client, _data, opened: opened.setsockopt(
            socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
        )
        client.on_connect = lambda *_: client.subscribe([(f, qos) for f in filters or ["unused"]])
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _client, _data, message: self.messages.append(
            (message.topic, message.payload, time.monotonic())
        )
        if login:
            client.username_pw_set(*login)
        client.reconnect_delay_set(1, 1)
        client.connect(LOOPBACK, port)
        client.loop_start()
        assert subscribed.wait(PATIENCE)

    def send(self, topic, message, wait=True, retain=False):
        """Publish bytes as they are, and anything else as JSON."""
        payload = message if isinstance(message, bytes) else json.dumps(message)
        sent = self._client.publish(topic, payload, qos=1, retain=retain)
        if wait:
            sent.wait_for_publish(PATIENCE)

    def on(self, topic):
        """Every JSON message seen on the topic. One that clears it is None."""
        return [json.loads(p) if p else None for t, p, _ in list(self.messages) if t == topic]

    def latest(self, topic, condition=lambda _: True):
        """Wait until the topic's latest message meets the condition, and return it."""

        def fitting():
            seen = (payload for t, payload, _ in reversed(self.messages) if t == topic)
            message = json.loads(next(seen, None) or "null")
            return message is not None and condition(message) and [message]

        return wait_until(fitting, f"a fitting message on {topic}")[0]

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()
