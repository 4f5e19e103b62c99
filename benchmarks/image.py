"""Follows the Dockerfile without Docker, in an empty folder, and times the service's first start.

It installs the dependencies afresh, which takes a few minutes. `--short` only copies the sources.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx

from benchmarks.figures import is_short, show
from events.mqtt.embedded import LOOPBACK, free_port
from models.cores.registry import core_names
from tests.brokers import wait_until
from tests.services import MEET, ROOT

TOKEN = "made-up-for-this-run"
_FOLDERS = re.compile(r"/(opt|var/cache|var/lib)/dispatcher|/src\b")
_ADDRESS = re.compile(r"(0\.0\.0\.0|127\.0\.0\.1):8080")


class Image:
    """The image's folders are under `root`, and its port is a free one on loopback."""

    def __init__(self, root: Path) -> None:
        self.root, self.address = root, f"{LOOPBACK}:{free_port()}"
        self.folder = root
        self.commands: dict[str, list[str]] = {}
        # Only what pip needs to find its packages is kept, and the Python beneath this one's venv.
        kept = ("HOME", "PIP_", "SSL_", "REQUESTS_", "HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY")
        self.variables = {k: v for k, v in os.environ.items() if k.upper().startswith(kept)}
        (root / "bin").mkdir()
        (root / "bin" / "python").symlink_to(Path(sys.executable).resolve())
        self.variables["PATH"] = f"{root / 'bin'}:/usr/bin:/bin"

    def build(self, runs_commands: bool) -> None:
        text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
        text = _ADDRESS.sub(self.address, _FOLDERS.sub(rf"{self.root}\g<0>", text))
        for word, rest in re.findall(r"^([A-Z]+) +(.*)", text, re.MULTILINE):
            if word in ("ENV", "ARG"):
                pairs = shlex.split(rest.replace("$PATH", self.variables["PATH"]))
                self.variables.update(pair.split("=", 1) for pair in pairs)
            elif word == "WORKDIR":
                self.folder = Path(rest)
                self.folder.mkdir(parents=True, exist_ok=True)
            elif word == "COPY":
                self._copy(*rest.split())
            elif word == "RUN" and runs_commands and not rest.startswith("useradd"):
                self.run("sh", "-c", rest).check_returncode()
            elif word in ("HEALTHCHECK", "ENTRYPOINT", "CMD"):
                self.commands[word] = json.loads(rest[rest.index("[") :])

    def run(self, *command: str) -> subprocess.CompletedProcess[bytes]:
        return subprocess.run(command, cwd=self.folder, env=self.variables, stdout=subprocess.PIPE)

    def compiled(self) -> set[Path]:
        return set(Path(self.variables["DISPATCHER_CACHE"]).rglob("*.nbc"))

    def _copy(self, *names: str) -> None:
        if names[0].startswith("--from"):
            # The last stage has what it copies, which is in place already, and not the sources.
            shutil.rmtree(self.root / "src", ignore_errors=True)
            return
        allowed = (ROOT / ".dockerignore").read_text().split()
        for name in names[:-1]:
            assert f"!{name}" in allowed, f".dockerignore keeps {name} out"
            if (ROOT / name).is_dir():
                unwanted = shutil.ignore_patterns("__pycache__")
                shutil.copytree(ROOT / name, self.folder / names[-1], ignore=unwanted)
            else:
                shutil.copy(ROOT / name, self.folder / names[-1])


def serve(image: Image) -> None:
    command = [*image.commands["ENTRYPOINT"], *image.commands["CMD"]]
    settings = image.variables | {
        "DISPATCHER_AREA": str(MEET),
        "DISPATCHER_TOKEN": TOKEN,
        "DISPATCHER_LOG_LEVEL": "warning",
    }
    http = httpx.Client(base_url=f"http://{image.address}", auth=("", TOKEN), trust_env=False)

    def is_ready() -> bool:
        assert process.poll() is None, "the service has ended"
        with suppress(httpx.TransportError):
            return http.get("/readyz").is_success
        return False

    began = time.monotonic()
    with http, subprocess.Popen(command, cwd=image.folder, env=settings) as process:
        try:
            wait_until(is_ready, "the service to be ready")
            show("first start, until ready", f"{time.monotonic() - began:.1f} s")
            health = image.run(*image.commands["HEALTHCHECK"]).returncode
            show("exit code of the health check", str(health), "0")
            show("status of the page's script", str(http.get("/page/main.js").status_code), "200")
        finally:
            process.terminate()
    show("exit code after SIGTERM", str(process.returncode), "0")


def main() -> None:
    only_copies = is_short(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        image = Image(Path(folder))
        image.build(runs_commands=not only_copies)
        show("sources copied, for the command", " ".join(image.commands["ENTRYPOINT"]))
        if only_copies:
            return
        ahead = image.compiled()
        show("kernels compiled ahead", str(len(ahead)))
        serve(image)
        for name in core_names():
            example = "dispatcher", "core", name, "--example", "--time-limit", "0.5"
            image.run(*example).check_returncode()
        show("compiled later, by the service or a core", str(len(image.compiled() - ahead)), "0")


if __name__ == "__main__":
    main()
