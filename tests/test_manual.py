"""The manual's links lead somewhere, and its tutorial does what it says."""

import os
import re
import shlex
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from urllib.parse import unquote

import httpx
import pytest

from events.mqtt.embedded import LOOPBACK, free_port
from tests.brokers import PATIENCE, wait_until
from tests.conftest import ROOT

DOCS = ROOT / "docs"
PAGES = sorted([*ROOT.glob("*.md"), *DOCS.rglob("*.md")])
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def prose(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def links(page):
    """Each link within the project, as its file and its anchor."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            file, _, anchor = unquote(target).partition("#")
            yield (page.parent / file).resolve() if file else page, anchor


@cache
def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    names = Counter(re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings)
    return {f"{name}-{n}" if n else name for name, count in names.items() for n in range(count)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_and_anchor_resolves(page):
    broken = [
        f"{os.path.relpath(file, ROOT)}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_contents_lead_to_every_page():
    listed = {file for contents in DOCS.rglob("README.md") for file, _ in links(contents)}

    assert set(DOCS.rglob("*.md")) - listed <= {DOCS / "README.md"}


class Reader:
    """Types the tutorial's commands in a folder, with a free port in place of 8080."""

    def __init__(self, folder: Path, broker, stack: ExitStack):
        self.folder, self.stack, self.address = folder, stack, f"{LOOPBACK}:{free_port()}"
        self.environment = os.environ | {
            "PYTHONPATH": str(ROOT),
            "DISPATCHER_HTTP": self.address,
            "DISPATCHER_BROKER": broker.url,
            "no_proxy": LOOPBACK,
        }

    def run(self, command):
        python = shlex.quote(sys.executable)
        command = command.replace("127.0.0.1:8080", self.address).replace("python3", python)
        command = re.sub(r"^dispatcher", lambda _: f"exec {python} -m dispatcher", command)
        shell = ["bash", "-o", "pipefail", "-c", command]
        place = {"cwd": self.folder, "env": self.environment}
        if "dispatcher serve" not in command:
            return subprocess.check_output(shell, text=True, timeout=PATIENCE, **place)
        service = self.stack.enter_context(subprocess.Popen(shell, **place))
        self.stack.callback(service.terminate)
        wait_until(self._is_ready, "the service to be ready")
        return ""

    def _is_ready(self):
        try:
            return httpx.get(f"http://{self.address}/readyz", trust_env=False).is_success
        except httpx.TransportError:
            return False

    def sees(self, command, shown):
        """A plan comes a moment after its event, so a reader may have to ask again."""
        wanted = set(shown.splitlines())
        wait_until(lambda: wanted <= set(map(str.strip, self.run(command).splitlines())), shown)


def test_the_tutorial_leads_to_an_accepted_action(broker, tmp_path):
    page = (DOCS / "tutorial.md").read_text("utf-8")
    blocks = list(BLOCK.finditer(page))
    with ExitStack() as stack:
        reader = Reader(tmp_path, broker, stack)
        for block, following in zip(blocks, [*blocks[1:], None], strict=True):
            if name := re.search(r"Save this as `(.+)`:\s+\Z", page[: block.start()]):
                (tmp_path / name[1]).write_text(block[2], "utf-8")
            elif block[1] == "sh" and following and following[1] == "text":
                reader.sees(block[2], following[2])
            elif block[1] == "sh":
                reply = reader.run(block[2])
                assert "curl" not in block[2] or '"outcome":"accepted"' in reply

        assert '"status":"accepted"' in reader.run("curl -s http://127.0.0.1:8080/api/actions")
