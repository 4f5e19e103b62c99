import pytest

from dispatcher.service.settings import Http
from dispatcher.web.address import listen, parse_address
from dispatcher.web.requests import MAX_BODY_BYTES
from models.errors import InputError
from tests.dispatcher.service.offline import delay, event


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 202),
        ({"Origin": "http://127.0.0.1:8080", "Sec-Fetch-Site": "same-origin"}, 202),
        ({"Host": "localhost:8080"}, 202),
        ({"Host": "[::1]:8080"}, 202),
        ({"Host": "desk.example", "Origin": "https://desk.example"}, 202),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:9999"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Host": "other.example:8080", "Origin": "http://other.example:8080"}, 403),
        ({"Host": "127.0.0.1.other.example"}, 403),
        ({"Host": "other.example@127.0.0.1"}, 403),
    ],
)
async def test_only_its_own_page_and_plain_clients_can_post(site, headers, status):
    client, service = site(allowed_hosts=("desk.example",))
    answer = await client.post("/api/events", json=delay("a"), headers=headers)
    assert answer.status_code == status
    assert service.traffic.state.events_applied == (status == 202)


async def test_a_token_guards_all_but_the_probes(site):
    client, _ = site(token="open sesame")
    for path in ("/api/area", "/metrics", "/api/stream", "/openapi.json"):
        assert (await client.get(path)).status_code == 401
    assert (await client.post("/api/events", json=delay("a"))).status_code == 401
    assert (await client.get("/api/area", auth=("me", "open"))).status_code == 401
    assert (await client.get("/api/area", auth=("me", "open sesame"))).status_code == 200
    bearer = {"Authorization": "Bearer open sesame"}
    assert (await client.get("/metrics", headers=bearer)).status_code == 200
    assert (await client.get("/healthz")).status_code == 200
    assert (await client.get("/readyz")).json()["waiting_for"] == ["broker", "planner"]


def test_listening_beyond_loopback_needs_a_token():
    with pytest.raises(InputError, match="DISPATCHER_TOKEN"):
        listen(Http(*parse_address("0.0.0.0:0")))


@pytest.mark.parametrize("text", ["localhost", "host:port", "host:70000", "[::1", "h:1/path"])
def test_a_bad_address_is_refused(text):
    with pytest.raises(InputError, match="HOST:PORT"):
        parse_address(text)


async def test_a_list_gets_a_verdict_for_each_event(site):
    client, _ = site()
    answer = await client.post("/api/events", json=[delay("a"), delay("a"), delay("b", train="9")])
    assert answer.status_code == 422
    assert [each["outcome"] for each in answer.json()] == ["accepted", "repeated", "rejected"]


@pytest.mark.parametrize("path", ["/api/events", "/api/what-if"])
async def test_limits_are_named(site, path):
    client, _ = site()
    client.headers["Content-Type"] = "application/json"

    async def endless():
        while True:
            yield b" " * 65536

    for body in (endless(), b" " * (MAX_BODY_BYTES + 1)):
        assert (await client.post(path, content=body)).status_code == 413
    assert "limit is 1000" in (await client.post(path, json=[event("a")] * 1001)).text
    assert "nested" in (await client.post(path, content=b"[" * 100_000)).text


async def test_every_reference_in_the_api_documents_resolves(site):
    client, _ = site()

    def references(node):
        if isinstance(node, dict) and "$ref" in node:
            yield node["$ref"]
        if isinstance(node, dict | list):
            for child in node.values() if isinstance(node, dict) else node:
                yield from references(child)

    for path in ("/openapi.json", "/asyncapi.json"):
        document = (await client.get(path)).json()
        found = set(references(document))
        assert "#/components/schemas/Plan" in found
        for reference in found:
            target = document
            for step in reference.split("/")[1:]:
                target = target[step]
