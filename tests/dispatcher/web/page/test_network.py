"""The page on a network with branches, whose trains have public numbers."""

import datetime as dt
import random
from collections import Counter
from dataclasses import replace
from itertools import combinations, pairwise

import orjson
import pytest
from playwright.sync_api import expect

from dispatcher.simulation.timetabled import timetabled_plan
from dispatcher.web.routes.flows import flows_of
from dispatcher.web.routes.trains import find_trains
from infrastructure.area import Area, Line, Network, Row, Station, Timetable, Train, complete_calls
from infrastructure.plan import InForce
from tests.browser import deliver, open_scripted, pixels
from tests.dispatcher.web.page.test_scripted import area_of, random_network, text_of

# The longest way is from Reed to Yew, but no train takes it: each runs to or from the City.
WAYS = {
    "City Hub North": 12,
    "City Hub Oak Quince Reed": 3,
    "City Hub Vine Willow Yew": 2,
    "City Hub Ås": 1,
    "City Hub Elm": 1,
}
_PLACES = """async (cases) => {
  const { readNetwork } = await import("./page/railway/network.js");
  const { chainsOfTraffic } = await import("./page/railway/corridors.js");
  const { placeStations } = await import("./page/overview/placing.js");
  return cases.map(([area, flows]) => {
    const chains = chainsOfTraffic(readNetwork(area), flows);
    return [chains, Object.fromEntries(placeStations(readNetwork(area), chains))];
  });
}"""
_WRONG_LINES = """async (cases) => {
  const { markTracks } = await import("./page/railway/tracks.js");
  const { readNetwork } = await import("./page/railway/network.js");
  return cases.map(([area, from, track]) => {
    const movements = [{ section: from }, { section: "A-B", track }];
    markTracks(movements, readNetwork(area));
    return Boolean(movements[1].isWrongLine);
  });
}"""


def branching():
    names = dict.fromkeys(" ".join(WAYS).split())
    ids = {name: str(number) for number, name in enumerate(names)}
    note = "GUESS tracks: trains meet here."
    stations = [Station(id=ids[name], name=name, tracks=["1", "2"], note=note) for name in names]
    ends = dict.fromkeys(pair for way in WAYS for pair in pairwise(way.split()))
    lines = [Line(start=ids[a], end=ids[b], tracks=["1", "2"]) for a, b in ends]
    network, trains = Network(stations=stations, lines=lines), []
    for way in (way for way, count in WAYS.items() for _ in range(count)):
        number = len(trains)
        start = 14 * 3600 if way.endswith("Elm") else 8 * 3600 + 120 * number
        times = {ids[name]: start + 300 * index for index, name in enumerate(way.split())}
        rows = [Row(station, time, time + 30, "1") for station, time in times.items()]
        calls = complete_calls(network, rows)
        trains.append(Train(id=f"GO_25_{number}", public_name=str(2100 + number), calls=calls))
    return Area(network, Timetable(trains=trains))


AREA = branching()
NOW = AREA.instant(dt.date(2026, 3, 2), 8 * 3600)
_BOOKED = timetabled_plan(AREA, NOW - 600, NOW + 3600)
TRAINS = tuple(
    replace(each, public_name=AREA.timetable.train(each.train, None).public_name)
    for each in _BOOKED.trains
)
PLAN = replace(_BOOKED, now=NOW, trains=TRAINS)


@pytest.fixture
def network(page):
    ways = Counter(tuple(call.station for call in t.calls) for t in AREA.timetable.trains)
    open_scripted(page)
    page.route("**/api/flows", lambda route: route.fulfill(json=flows_of(ways)))
    deliver(page, area=area_of(AREA.network), plan=text_of(PLAN))
    page.evaluate("deliver('status', lastStatus)")
    expect(page.locator("#corridor option:checked")).to_have_text("City – Hub – North")
    return page


def test_the_overview_leads_to_trouble_on_another_branch(network):
    corridor = network.locator("#corridor option:checked")
    closure = InForce("works", "closure", "Vine–Willow is closed", "6-7", start=NOW)
    late = replace(TRAINS[12], delay=300)
    deliver(network, plan=text_of(PLAN, trains=(late,), restrictions=(closure,)))
    expect(network.locator("#freshness")).to_contain_text("Tracks are guessed")
    assert pixels(network, "very-late") == 0

    # A level line has no height, which Playwright takes for hidden.
    box = network.locator("#map .line.very-late").evaluate("line => line.getBoundingClientRect()")
    network.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(corridor).to_have_text("City – Vine – Yew")
    network.evaluate("drawn()")
    assert pixels(network, "very-late") > 500

    network.locator("#trouble").get_by_text("2112 +5").click()
    expect(corridor).to_have_text("City – Oak – Reed")
    expect(network.locator("#train")).to_contain_text("id GO_25_12")


def test_the_search_finds_a_station_and_a_train_beyond_the_horizon(network):
    def find(route):
        route.fulfill(body=orjson.dumps(find_trains(AREA, route.request.url.split("=")[1], NOW)))

    network.route("**/api/trains?*", find)
    search = network.get_by_label("Find a train or a station")

    search.fill("as")
    search.press("Enter")
    expect(network.locator("#station option:checked")).to_have_text("Ås")
    expect(network.locator("#dock-note")).to_contain_text("guessed")

    search.fill("2118")
    network.get_by_role("option", name="2118 14:00 from City timetable").click()
    expect(network.locator("#train tr").last).to_contain_text("Elm114:10")
    expect(network.locator("#corridor option:checked")).to_have_text("City – Hub – Elm")
    expect(network.locator("#follow")).to_have_attribute("aria-pressed", "false")
    network.keyboard.press("Escape")
    expect(network.locator("#follow")).to_have_attribute("aria-pressed", "true")


def test_every_box_on_a_busy_platform_has_its_trains_number(network):
    network.get_by_role("button", name="Station tracks").click()
    network.get_by_label("Station", exact=True).select_option(label="Hub")
    labels = network.locator("#gantt .bar text")

    expect(labels).to_have_text([train.public_name for train in TRAINS])
    boxes = labels.evaluate_all("all => all.map((each) => each.getBoundingClientRect().toJSON())")
    for one, other in combinations(boxes, 2):
        assert one["right"] <= other["left"] or abs(one["top"] - other["top"]) >= 10


def test_the_wrong_line_and_another_platform_are_marked(network):
    def flags(*movements):
        deliver(network, plan=text_of(PLAN, trains=(replace(TRAINS[1], movements=movements),)))
        return network.locator("#trains .unusual").all_inner_texts(), pixels(
            network, "unusual"
        ) > 50

    city, line, hub, *rest = TRAINS[1].movements
    assert flags(city, line, hub, *rest) == ([], False)
    assert flags(city, replace(line, track="2"), hub, *rest) == (["wrong line"], True)
    moved = replace(hub, track="2", planned_track="1", stop=True)
    assert flags(city, line, moved, *rest) == (["platform"], True)


def test_the_page_and_the_planner_agree_on_which_line_is_the_wrong_one(network):
    chance, cases, expected = random.Random(0), [], []
    for _ in range(60):
        tracks = list("1234"[: chance.randint(2, 4)])
        ways = {track: chance.choice("AB") for track in tracks if chance.random() < 0.3}
        line = Line(start="A", end="B", tracks=tracks, usual_way=ways)
        area = Network(stations=[Station(id=id, tracks=["1"]) for id in "AB"], lines=[line])
        start, track = chance.choice("AB"), chance.choice(tracks)
        cases.append([area_of(area), start, track])
        expected.append(track not in line.usual_tracks_towards(line.other_end(start)))

    assert network.evaluate(_WRONG_LINES, cases) == expected


def test_any_network_has_each_line_on_a_corridor_and_each_station_in_a_place_of_its_own(network):
    def walk(area, chance):
        way = [chance.choice(area.stations).id]
        while area.lines_at[way[-1]] and len(way) < 5:
            way.append(chance.choice(area.lines_at[way[-1]]).other_end(way[-1]))
        return tuple(way)

    chance = random.Random(0)
    areas = [random_network(chance) for _ in range(100)]
    cases = [[area_of(a), flows_of(Counter(walk(a, chance) for _ in range(4)))] for a in areas]

    found = network.evaluate(_PLACES, orjson.loads(orjson.dumps(cases)))

    for area, (chains, places) in zip(areas, found, strict=True):
        steps = {frozenset(step) for chain in chains for step in pairwise(chain)}
        assert steps == {frozenset((line.start, line.end)) for line in area.lines}
        assert len({(at["x"], at["row"]) for at in places.values()}) == len(area.stations)
