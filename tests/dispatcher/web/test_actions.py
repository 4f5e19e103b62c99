from urllib.parse import quote

import pytest

from tests.dispatcher.service.test_figures import action, publish

ODD = "meet:2026-03-02:IC%2F3:Å/B"


@pytest.fixture
async def desk(site):
    """With one action, and a planner that refuses any answer to another."""
    client, service = site()

    async def vet(payload, received):
        return None if ODD.encode() in payload else "there is no such action"

    service._supervisor.vet = vet
    client.headers["Content-Type"] = "application/json"
    assert (await client.get("/api/actions")).status_code == 503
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

    refused = await client.post("/api/actions/other/accept")
    assert (refused.status_code, refused.json()["reason"]) == (422, "there is no such action")
    for outcome in ("accepted", "repeated"):
        assert (await client.post(path, json={"id": "mine"})).json()["outcome"] == outcome
    for body in ([], {"type": "closure"}):
        assert 'at most "id" and "note"' in (await client.post(path, json=body)).json()["detail"]
