"""Debian's Prometheus on a free loopback port, with the configuration that is shipped."""

import shutil
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest
import yaml

from events.mqtt.embedded import LOOPBACK, free_port
from tests.brokers import PATIENCE, wait_until

DEPLOY = Path(__file__).resolve().parent.parent / "deploy"

needs_prometheus = pytest.mark.skipif(
    not (shutil.which("prometheus") and shutil.which("promtool")), reason="needs Prometheus"
)


def promtool(*arguments, **options):
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def configuration_in(folder: Path, token: str, target: str) -> Path:
    """Only the token's place, the target's address and the pace differ from what is shipped."""
    shutil.copytree(DEPLOY / "prometheus", folder, dirs_exist_ok=True)
    (folder / "token").write_text(token)
    path = folder / "prometheus.yml"
    settings = yaml.safe_load(path.read_text())
    [job] = settings["scrape_configs"]
    job["authorization"]["credentials_file"] = str(folder / "token")
    job["static_configs"][0]["targets"] = [target]
    settings["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    path.write_text(yaml.safe_dump(settings))
    return path


@contextmanager
def scraping(folder: Path, token: str, target: str):
    """Gives a function from a query to its values."""
    address = f"{LOOPBACK}:{free_port()}"
    command = [
        *("prometheus", f"--config.file={configuration_in(folder, token, target)}"),
        *(f"--storage.tsdb.path={folder / 'data'}", f"--web.listen-address={address}"),
    ]
    log = folder / "prometheus.log"
    http = httpx.Client(base_url=f"http://{address}", timeout=PATIENCE, trust_env=False)

    def is_ready():
        assert process.poll() is None, log.read_text()
        with suppress(httpx.TransportError):
            return http.get("/-/ready").is_success
        return False

    def values(query):
        answer = http.get("/api/v1/query", params={"query": query}).json()
        assert answer["status"] == "success", (query, answer)
        return [float(series["value"][1]) for series in answer["data"]["result"]]

    with http, log.open("wb") as stream, subprocess.Popen(command, stderr=stream) as process:
        try:
            wait_until(is_ready, "Prometheus to start")
            yield values
        finally:
            process.kill()
