"""The built-in line as two services that meet at Hässleholm. The benchmark uses it too."""

import json
import time
from contextlib import contextmanager

from dispatcher.cli.commands.split import split
from tests.brokers import wait_until
from tests.services import LocalService

NOW = "2026-03-02T07:30:00+01:00"
NAMES = ("north", "south")
QUIET_SECONDS = 3


class Corridor:
    def __init__(self, watcher):
        self.watcher = watcher
        self._sent = 0

    def send(self, area, **event):
        identity = {"id": f"{time.monotonic()}", "time": NOW}
        self.watcher.send(f"rail/{area}/events/test", identity | event)
        self._sent = time.monotonic()

    def delay(self, area, train, station, seconds):
        self.send(area, type="delay", train=train, station=station, seconds=seconds)

    def wait_for_entry(self, area, train, clock, since=0):
        """When a plan came in which the train enters the area no sooner than that."""
        topic = f"rail/{area}/trains/{NOW[:10]}/{train}"

        def fitting():
            parts = [m for m in self.watcher.messages[since:] if m[0] == topic and m[1]]
            entries = ((json.loads(part)["movements"][0]["enter"], at) for _, part, at in parts)
            return next((at for enter, at in entries if enter[11:16] >= clock), None)

        return wait_until(fitting, f"train {train} to be late in the {area}")

    def is_quiet(self):
        return time.monotonic() - max(self._sent, self.watcher.messages[-1][2]) > QUIET_SECONDS


@contextmanager
def split_corridor(broker, folder):
    split("karlskrona-malmo", *(folder / name for name in NAMES), at="Hässleholm")
    north, south = (LocalService(folder / name, broker, folder / f"{name}-run") for name in NAMES)
    with north, south:
        corridor = Corridor(broker.watch("rail/+/trains/#", "rail/+/events/#", "rail/+/rejected"))
        for name, service in zip(NAMES, (north, south), strict=True):
            corridor.send(name, type="tick")
            service.plan(lambda plan: plan["now"] == NOW)
        yield corridor
