import re
from dataclasses import replace

import httpx
import pytest

from dispatcher.service.settings import Http
from dispatcher.web.player import Reel, build_player
from infrastructure.area import read_area
from infrastructure.plan import plan_json, read_plan
from models.errors import InputError
from tests.browser import PAGE
from tests.services import MEET

NETWORK = read_area(MEET).network
PLAN = read_plan(MEET / "plan.json")
LINE = plan_json(PLAN) + b"\n"


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"\n", "plans.jsonl: has no plan"),
        (LINE + LINE[:100], "line 2: Invalid JSON"),
        (LINE + plan_json(replace(PLAN, now=PLAN.now - 1)), "line 2: the plan of .* is older"),
        (LINE.replace(b'"B-C"', b'"B-D"'), 'line 1: the network has no section "B-D"'),
    ],
    ids=["empty", "cut short", "out of order", "another network"],
)
def test_faulty_plans_are_refused_with_their_place(tmp_path, content, complaint):
    (tmp_path / "plans.jsonl").write_bytes(content)

    with pytest.raises(InputError, match=complaint):
        Reel(tmp_path / "plans.jsonl", NETWORK)


async def test_only_the_page_and_the_plans_are_served(tmp_path):
    (tmp_path / "plans.jsonl").write_bytes(LINE)
    app = httpx.ASGITransport(build_player(NETWORK, tmp_path / "plans.jsonl", Http()))

    async with httpx.AsyncClient(transport=app, base_url="http://localhost") as http:
        assert (await http.get("/api/recording/0")).json()["objective"] == 1110
        script = await http.get("/page/main.js")
        assert script.headers["content-type"].startswith("text/javascript")
        for path in ("/api/recording/1", "/api/recording/-1", "/page/no.js", "/page/..%2Fapp.py"):
            assert (await http.get(path)).status_code == 404


def test_the_page_loads_nothing_from_elsewhere_and_parses_no_markup():
    text = "".join(path.read_text("utf-8") for path in PAGE.rglob("*.*"))

    assert set(re.findall(r"https?://[^\"'\s]+", text)) == {"http://www.w3.org/2000/svg"}
    assert not re.search(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write", text)
