"""Runs an earlier release beside the present code, from git, and prints the ratios."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from benchmarks.figures import SHOWN, show

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"
COMMITS = {"0.1.0": "82964cf"}
_FIGURE = re.compile(r"(.*?\S) {2,}(\d+(?:\.\d+)?)(?: (?:ms|s|MB))?(?: {2,}target: .*)?$")


class Usage(NamedTuple):
    seconds: float
    """On the wall clock, from the start of the process."""
    cpu_seconds: float
    peak_bytes: int


@dataclass(frozen=True)
class Release:
    name: str
    root: Path

    @property
    def environment(self) -> dict[str, str]:
        return os.environ | {"PYTHONPATH": str(self.root)}

    def dispatcher(self, *arguments: object) -> Usage:
        command = [sys.executable, "-m", "dispatcher", *map(str, arguments)]
        began = time.monotonic()
        with subprocess.Popen(
            command, cwd=self.root, env=self.environment, stdout=subprocess.DEVNULL
        ) as process:
            _, status, used = os.wait4(process.pid, 0)
        if status:
            raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
        peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Usage(time.monotonic() - began, used.ru_utime + used.ru_stime, peak)


PRESENT = Release("now", ROOT)


def add_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--against",
        metavar="RELEASE",
        help="also run this release, such as 0.1.0, or any commit, and print the ratios",
    )


@contextmanager
def checked_out(name: str) -> Iterator[Release]:
    """In a scratch folder, with its engine compiled. It runs on this environment's libraries."""
    command = ["git", "archive", "--end-of-options", COMMITS.get(name, name)]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"--against {name}: {archive.stderr.decode().strip()}")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        release = Release(name, Path(folder))
        release.dispatcher("compile")
        yield release


def show_ratio(what: str, now: float, then: float, name: str, target: str = "") -> None:
    ratio = f"{now / then:.2f} of {name}'s" if then else "no ratio"
    show(what, f"{ratio}: {now:.4g} against {then:.4g}", target)


def run_beside(name: str | None, module: str, benchmark: Callable[[], None]) -> None:
    """Run a benchmark, and then the release's own copy of it with the same options."""
    benchmark()
    if name is None:
        return
    ours, parser = _figures(SHOWN), argparse.ArgumentParser()
    add_option(parser)
    with checked_out(name) as release:
        command = [sys.executable, "-m", module, *parser.parse_known_args()[1]]
        printed = subprocess.check_output(
            command, cwd=release.root, env=release.environment, text=True
        )
    print(f"Against {name}")
    theirs = _figures(printed.splitlines())
    for what, values in ours.items():
        for now, then in zip(values, theirs.get(what, ()), strict=False):
            show_ratio(what, now, then, name)


def _figures(lines: list[str]) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for match in filter(None, map(_FIGURE.match, lines)):
        found.setdefault(match[1], []).append(float(match[2]))
    return found
