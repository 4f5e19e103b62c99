import subprocess
import sys

import pytest

from tests.brokers import wait_until
from tests.models.exact.solvers import needs_gurobi
from tests.services import MEET, LocalService


@needs_gurobi
def test_the_notice_that_gurobi_prints_is_shown_by_verify_and_by_the_service(
    dispatcher, broker, tmp_path
):
    command = [sys.executable, "-c", "import gurobipy; gurobipy.Env()"]
    banner = subprocess.run(command, capture_output=True, text=True).stdout.strip()
    if "non-production" not in banner:
        pytest.skip("needs Gurobi's bundled licence")

    with LocalService(MEET, broker, tmp_path, "--verify") as service:
        wait_until(lambda: banner in service.log.read_text(), "the notice")
        service.plan()
        (tmp_path / "plan.json").write_bytes(service.http.get("/api/plan").content)
    (tmp_path / "none.jsonl").touch()
    done = dispatcher("verify", MEET, tmp_path / "plan.json", "--events", tmp_path / "none.jsonl")

    assert banner in done.stdout
