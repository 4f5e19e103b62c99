import shutil
from urllib.parse import quote

import pytest

from tests.dispatcher.service.offline import delay, take
from tests.dispatcher.service.test_figures import action, publish
from tests.services import MEET

ODD = "meet:Å%2F2@2026-03-02,1@2026-03-02:A-B"


@pytest.fixture
async def desk(site, tmp_path):
    """With one action, and a planner that refuses any answer to another."""
    timetable = shutil.copytree(MEET, tmp_path / "area") / "timetable.csv"
    timetable.write_text(timetable.read_text().replace("\n2,", "\nÅ/2,"), "utf-8")
    client, service = site(timetable.parent)

    async def vet(payload, received):
        return None if ODD.encode() in payload else "it cannot be kept"

    service._supervisor.vet = vet
    client.headers["Content-Type"] = "application/json"
    assert (await client.get("/api/actions")).status_code == 503
    await take(service, delay("late"))
    await publish(service, actions=(action(ODD),))
    return client, service


@pytest.mark.parametrize("spelling", [quote(ODD, safe=""), ODD])
@pytest.mark.parametrize("verb", ["accept", "reject"])
async def test_an_id_reaches_the_state_whole_whether_encoded_or_pasted(desk, spelling, verb):
    client, service = desk
    assert [each["id"] for each in (await client.get("/api/actions")).json()["actions"]] == [ODD]

    answer = await client.post(f"/api/actions/{spelling}/{verb}")

    assert answer.status_code == 202, answer.text
    [given] = service.traffic.state.answers
    assert (given.action, given.accepted) == (ODD, verb == "accept")
    assert given.event == answer.json()["id"]


async def test_an_answer_is_vetted_and_safe_to_repeat_and_its_body_is_checked(desk):
    client, _ = desk
    path = f"/api/actions/{quote(ODD, safe='')}/accept"

    refused = await client.post("/api/actions/hold:1@2026-03-02:B/accept")
    assert (refused.status_code, refused.json()["reason"]) == (422, "it cannot be kept")
    for outcome in ("accepted", "repeated"):
        assert (await client.post(path, json={"id": "mine"})).json()["outcome"] == outcome
    for body in ([], {"type": "closure"}):
        assert 'at most "id" and "note"' in (await client.post(path, json=body)).json()["detail"]
