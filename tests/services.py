"""`dispatcher serve` in a process of its own, as an operator runs it. Benchmarks use it too."""

import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from events.mqtt.embedded import LOOPBACK, free_port
from tests.brokers import PATIENCE, wait_until

ROOT = Path(__file__).resolve().parent.parent
MEET = ROOT / "examples" / "meet"


class LocalService:
    """On the events clock unless `options` say otherwise. Entering waits until it is ready."""

    def __init__(self, area, broker, folder: Path, *options, root: Path = ROOT):
        self.root = root
        port = free_port()
        folder.mkdir(parents=True, exist_ok=True)
        self.state = folder / "state"
        self.log = folder / "service.log"
        self.url = f"http://{LOOPBACK}:{port}"
        self.http = httpx.Client(base_url=self.url, timeout=PATIENCE, trust_env=False)
        self.command = [
            *(sys.executable, "-m", "dispatcher", "serve", str(area), "--broker", broker.url),
            *("--http", f"{LOOPBACK}:{port}", "--state", str(self.state), "--clock", "events"),
            *map(str, options),
        ]

    def __enter__(self):
        self.start()
        try:
            self.wait_until_ready()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()
        self.http.close()

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self.command, stderr=log, cwd=self.root)

    def wait_until_ready(self):
        wait_until(self._is_ready, "the service to be ready")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        """Send SIGTERM, and return the exit code."""
        self.process.terminate()
        return self.process.wait(PATIENCE)

    def status(self):
        return self.http.get("/api/status").json()

    def plan(self, condition=lambda _: True):
        def fitting():
            answer = self.http.get("/api/plan")
            return answer.is_success and condition(plan := answer.json()) and plan

        return wait_until(fitting, "a fitting plan")

    def metric(self, name, **labels):
        for family in text_string_to_metric_families(self.http.get("/metrics").text):
            for sample in family.samples:
                if (sample.name, sample.labels) == (name, labels):
                    return sample.value
        raise KeyError(name)

    def solver(self):
        children = psutil.Process(self.process.pid).children()
        return next(child for child in children if "solving.worker" in " ".join(child.cmdline()))

    def memory(self):
        """The resident bytes of all its processes."""
        main = psutil.Process(self.process.pid)
        return sum(each.memory_info().rss for each in (main, *main.children(recursive=True)))

    def _is_ready(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(httpx.TransportError):
            return self.http.get("/readyz").is_success
        return False
