"""The station's layout, on the flat junction whose best plan has train 1 wait for the diamond."""

import json
from dataclasses import asdict, replace

import pytest
from playwright.sync_api import expect

from dispatcher import plan_area
from infrastructure.area import read_area
from infrastructure.area.schematic import schematic
from infrastructure.plan import InForce, parse_plan, plan_json
from tests.browser import deliver, open_scripted, playing
from tests.services import MEET, LocalService

JUNCTION = MEET.parent / "junction"
NETWORK = read_area(JUNCTION).network
EVENTS = [json.loads(line) for line in (JUNCTION / "events.jsonl").read_text().splitlines()]


@pytest.fixture(scope="module")
def plan():
    """Train 2 is at J from 08:26 to 08:27. Train 1 comes at 08:27, and leaves at 08:28:30."""
    return parse_plan(json.dumps(plan_area(JUNCTION, EVENTS)), "the plan")


def choose(page, station):
    page.get_by_role("button", name="Station layout").click()
    page.get_by_label("Station", exact=True).select_option(station)


def test_a_replay_shows_who_is_where_and_which_route_is_next(page, plan, tmp_path):
    plans = plan, replace(plan, now=plan.now + 3600)
    (tmp_path / "plans.jsonl").write_bytes(b"\n".join(map(plan_json, plans)))
    listed, berths = page.locator("#routes li"), page.locator("#schematic .berth text")
    with playing(NETWORK, tmp_path / "plans.jsonl") as url:
        page.goto(url)
        choose(page, "J")
        page.get_by_label("Time in the replay").fill("29")

        expect(listed).to_have_text(
            [
                "08:26:002 +5over x, p2E 2 → track 2",
                "08:27:002 +5track 2 → W 2",
                "08:27:001 +18W 1 → track 1",
                "08:28:301 +18over p1, xtrack 1 → N 1",
            ]
        )
        expect(page.locator("#schematic .switch text")).to_have_count(3)
        # Train 1's route over the diamond cannot be set until train 2 has passed it.
        expect(page.locator("#schematic .route")).to_have_count(3)
        expect(listed.last).not_to_contain_class("next")

        page.get_by_label("Time in the replay").fill("33")
        expect(listed).to_have_count(1)
        expect(listed).to_contain_class("next")
        expect(berths).to_have_text(["1 +18", "2 +5"])
        one, two = (berth.bounding_box() for berth in berths.all())
        assert two["x"] < one["x"] and one["y"] < two["y"]
        expect(page.locator("#schematic .berth").first).to_have_attribute("data-heading", "right")
        expect(page.locator("#schematic .berth").last).to_have_attribute("data-heading", "left")

        page.locator("#schematic .berth").first.click()
        expect(page.locator("#train h2")).to_contain_text("+18")
        page.wait_for_url("**dock=layout")
        page.reload()
        expect(page.get_by_role("img", name="The tracks of J")).to_be_visible()


def test_a_service_gives_each_stations_layout_and_closes_a_switch(page, broker, tmp_path):
    with LocalService(JUNCTION, broker, tmp_path) as service:
        assert service.http.get("/api/schematic?station=Z").status_code == 404
        service.http.post("/api/events", json=EVENTS)
        page.goto(str(service.http.base_url))
        choose(page, "J")
        expect(page.locator("#schematic .track text")).to_have_count(2 + 6)
        page.get_by_role("button", name="Close track").click()
        page.get_by_label("Or only a switch").select_option("x")
        page.get_by_role("button", name="Preview").click()
        page.get_by_role("button", name="Apply").click()
        expect(page.locator("#schematic .closed text")).to_have_text(["✕ x"])
        choose(page, "W")
        expect(page.locator("#schematic .track text")).to_have_text(["1", "2", "J 1", "J 2"])
        expect(page.locator("#routes")).to_contain_text("track 1 → J 1")
        page.goto("about:blank")


def test_a_closed_track_is_marked_and_a_failed_load_is_tried_again(page, plan):
    closure = InForce("works", "closure", "closed for works", "J-E", "1")
    area = NETWORK.model_dump(mode="json", by_alias=True)
    open_scripted(page, area=area, plan=plan_json(replace(plan, restrictions=(closure,))).decode())
    page.route("**/api/schematic?*", lambda route: route.fulfill(body="cut off"))
    choose(page, "J")
    expect(page.locator("#schematic")).to_contain_text("The layout could not be loaded")

    drawing = asdict(schematic(NETWORK, "J"))
    page.route("**/api/schematic?*", lambda route: route.fulfill(json=drawing))
    page.get_by_role("button", name="Station tracks").click()
    expect(page.locator("#schematic")).to_be_hidden()
    choose(page, "J")
    expect(page.locator("#schematic .closed text")).to_have_text("✕ E 1")


def test_a_cores_notes_stand_under_its_chart(page, plan):
    area = NETWORK.model_dump(mode="json", by_alias=True)
    plots = [{"kind": "gantt", "title": "Jobs", "rows": ["wash"], "bars": [], "now": 0}]
    notes = ["Train <b>9</b> is cancelled.", "Job 4 is late."]
    open_scripted(page, area=area, plan=plan_json(plan).decode())
    deliver(page, core={"core": "job-shop", "problem": {}, "plots": plots, "notes": notes})

    page.get_by_role("button", name="Depot").click()
    expect(page.locator("#core-notes li")).to_have_text(notes)
    page.get_by_role("button", name="Station tracks").click()
    expect(page.locator("#core-notes")).to_be_hidden()
