import subprocess
import sys

import pytest

from tests.conftest import ROOT

COMMANDS = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "benchmarks").rglob("*.py"))
    if '__name__ == "__main__"' in path.read_text()
]


@pytest.mark.parametrize("module", COMMANDS)
def test_the_short_form_runs_and_prints_its_figures(module):
    command = [sys.executable, "-m", module, "--short"]

    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)

    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.strip()
