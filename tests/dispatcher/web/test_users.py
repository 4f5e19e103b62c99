import asyncio
import io
import json

import pytest

from dispatcher.cli.app import main
from dispatcher.state import State, apply, dump_state, load_state
from dispatcher.tracking import Tracker
from dispatcher.web.users import User, add_user, read_users, remove_user
from events.journal import export_events
from events.schemas import parse_event
from infrastructure.area import read_area
from infrastructure.translation.reasons import notices
from models.errors import InputError
from tests.dispatcher.service.offline import delay, event, take
from tests.services import MEET

HASH = "ab" * 32
ANNA = f'[[user]]\nname = "Anna"\nrole = "controller"\ntoken_sha256 = "{HASH}"\n'


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def journal(folder, stream="traffic"):
    export_events(folder, lines := io.BytesIO(), stream)
    return [json.loads(line) for line in lines.getvalue().splitlines()]


@pytest.fixture
def room(site, tmp_path):
    """A client, the service, and the logins of a controller, a viewer and the shared token."""
    path = tmp_path / "users.toml"
    anna, vera = add_user(path, "Åsa Berg", "controller"), add_user(path, "Vera", "viewer")
    return *site(users_file=path, token="shared"), bearer(anna), bearer(vera), bearer("shared")


async def test_the_token_says_who_is_asking(room):
    client, _, asa, vera, shared = room

    async def me(**login):
        return (await client.get("/api/me", **login)).json()

    assert await me(headers=asa) == {"name": "Åsa Berg", "role": "controller"}
    assert await me(headers=shared) == {"name": None, "role": "controller"}
    password = vera["Authorization"].split()[1]
    assert await me(auth=("Åsa Berg", password)) == {"name": "Vera", "role": "viewer"}
    assert (await client.get("/api/me")).status_code == 401


async def test_with_no_login_everyone_is_a_nameless_controller(site):
    client, _ = site()
    assert (await client.get("/api/me")).json() == {"name": None, "role": "controller"}


async def test_a_viewer_can_act_by_no_route(room):
    client, service, _, vera, _ = room
    routes = (await client.get("/openapi.json", headers=vera)).json()["paths"]
    acts = [(verb, path) for path in routes for verb in routes[path] if verb != "get"]
    acts.remove(("post", "/api/what-if"))
    assert len(acts) >= 2
    for verb, path in acts:
        answer = await client.request(verb, path, json=delay("a"), headers=vera)
        assert (answer.status_code, "Vera is a viewer" in answer.text) == (403, True)
    assert service.intake.journalled == 0


async def test_nobody_can_send_an_event_in_anothers_name(room, tmp_path):
    client, _, asa, _, shared = room
    claim = json.dumps(delay("marked", by="Vera")).encode()
    deep = json.dumps(delay("deep", by="Vera"))[:-1] + f',"own":{"[" * 300}{"]" * 300}}}'
    twice = json.dumps(delay("twice", by="Åsa Berg"))[:-1] + ',"b\\u0079":"Vera"}'
    await client.post("/api/events", json=[delay("a"), delay("b", by="Vera")], headers=asa)
    await client.post("/api/events", json=delay("c", by="Åsa Berg"), headers=shared)
    for body in (b"\xef\xbb\xbf" * 2 + claim, deep, twice):
        headers = asa | {"Content-Type": "application/json"}
        assert (await client.post("/api/events", content=body, headers=headers)).is_success
    names = {each["id"]: each.get("by") for each in journal(tmp_path)}
    assert names == dict.fromkeys(["a", "b", "marked", "deep", "twice"], "Åsa Berg") | {"c": None}


async def test_a_cores_events_are_signed_too(room, tmp_path):
    client, service, asa, _, _ = room
    service._spawn = lambda work: work.close()
    problem = {"jobs": [{"id": "a", "duration": 5, "due": 9}]}
    sent = event("p", "problem", problem=problem, by="Vera")
    answer = await client.post("/api/cores/lateness/events", json=sent, headers=asa)
    assert answer.json()["outcome"] == "accepted", answer.text
    assert journal(tmp_path, "cores/lateness")[0]["by"] == "Åsa Berg"


@pytest.mark.parametrize("own", [7, 1.5, True, None, "", "x" * 500, "a\nb", [1], {"system": "TMS"}])
async def test_a_feeds_own_field_called_by_is_still_accepted(site, own):
    client, service = site()
    assert (await client.post("/api/events", json=delay("a", by=own))).status_code == 202
    assert (await take(service, delay("b", by=own)))[0].outcome == "accepted"
    assert not service.traffic.state.senders


async def test_a_change_to_the_file_holds_at_once_and_a_slip_changes_nothing(room, tmp_path):
    client, _, asa, vera, _ = room
    path = tmp_path / "users.toml"
    remove_user(path, "vera")
    assert (await client.get("/api/me", headers=vera)).status_code == 401
    path.write_text("[[user")
    assert (await client.get("/api/me", headers=asa)).status_code == 200


async def test_the_stream_to_a_removed_user_ends(room, tmp_path):
    client, service, _, vera, _ = room
    reading = asyncio.create_task(client.get("/api/stream", headers=vera))
    while not service.bulletin._watchers:
        await asyncio.sleep(0.01)
    remove_user(tmp_path / "users.toml", "Vera")
    service.bulletin.wake_watchers()
    assert "event: status" in (await asyncio.wait_for(reading, 30)).text


def test_the_plan_says_who_imposed_what_after_a_snapshot_and_forgets_it_when_over():
    area = read_area(MEET)
    state = State.start(area)
    for each in (
        event("works", "closure", section="A-B", until="2026-03-02T08:00:00+01:00", by="Anna"),
        event("first", "lock", section="A-B", train="1", before="2", by="Bo"),
        delay("late", by="Cem"),
        event("slow", "slow_section", section="A-B", seconds=30),
    ):
        state = apply(state, parse_event(each))
    state = load_state(dump_state(state), area)
    situation = Tracker().situation(state)
    listed = (*notices.restrictions(situation), *notices.locks(situation))
    names = {each.event: each.by for each in listed}
    assert names == {"works": "Anna", "first": "Bo", "late": "Cem", "slow": None}

    state = apply(state, parse_event(event("off", "cancel", train="2", by="Dan")))
    assert [each.by for each in notices.cancellations(Tracker().situation(state))] == ["Dan"]
    for day in (5, 6):
        later = {"id": day, "type": "tick", "time": f"2026-03-0{day}T08:00:00Z", "jump": True}
        state = apply(state, parse_event(later))
    assert not state.senders


def test_the_command_prints_a_token_that_the_file_does_not_hold(tmp_path, capsys):
    path = tmp_path / "users.toml"

    def run(*words):
        with pytest.raises(SystemExit) as end:
            main(["users", words[0], str(path), *words[1:]])
        return end.value.code, *capsys.readouterr()

    name = 'Bo "B" \\ Ek'
    code, token, _ = run("add", name, "--role", "viewer")
    assert (code, len(token.strip())) == (0, 64)
    assert token.strip() not in path.read_text()
    assert "--replace" in run("add", name.upper(), "--role", "controller")[2]
    path.chmod(0o640)
    assert run("add", name, "--role", "controller", "--replace")[1] != token
    assert path.stat().st_mode & 0o777 == 0o640
    assert list(read_users(path).values()) == [User(name, "controller")]
    assert run("list")[1] == f"controller  {name}\n"
    assert "Did you mean" in run("remove", 'Bo "B" Ek')[2]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (ANNA.replace("controller", "admin"), 'user 1: the role of "Anna" must be'),
        (ANNA.replace("role", "roll"), 'no key "roll". Did you mean "role"'),
        (ANNA.replace(HASH, "open sesame"), "64 hexadecimal digits"),
        (ANNA.replace('"Anna"', "7"), '"name" must be given'),
        (ANNA.replace('"Anna"', '" "'), "1 to 100 printable"),
        (ANNA.replace("[[user]]", "[user]"), r"begins with the line \[\[user"),
        (ANNA + ANNA.replace("Anna", "ANNA"), 'user 2: there is already a user "ANNA"'),
        (ANNA + ANNA.replace("Anna", "Bo"), '"Bo" has the same token as "Anna"'),
        ("format = 2", "its format is 2"),
        ("name = Anna", "not valid TOML.*line 1"),
    ],
)
def test_a_fault_in_the_file_is_named(tmp_path, text, fault):
    (path := tmp_path / "users.toml").write_text(text)
    with pytest.raises(InputError, match=fault):
        read_users(path)
