"""On examples/meet, with train 1 twenty minutes late. Delay at stops costs 0.02 a second."""

import orjson
import pytest

from dispatcher import plan_area
from dispatcher.verification.report import verify
from tests.conftest import ROOT

AREA = ROOT / "examples/meet"
MOVED = round(1110 + 90 + 0.02 * (1350 + 1290))
KEPT = round(1890 + 0.02 * (1200 + 1140 + 1110))


@pytest.mark.parametrize(("strategy", "cost"), [("search", MOVED), ("timetabled-order", KEPT)])
def test_the_verifier_bounds_the_cost_with_prices(strategy, cost, tmp_path):
    events = map(orjson.loads, (AREA / "events.jsonl").read_bytes().splitlines())
    plan = plan_area(AREA, events, strategy=strategy, work_limit=2000)
    (tmp_path / "plan.json").write_bytes(orjson.dumps(plan))

    report = verify(AREA, tmp_path / "plan.json", solver="highs", full_cost=True)

    assert (report.claimed, report.objective, report.bound) == (cost, cost, MOVED)
    assert report.optimal == (strategy == "search")
