"""The page on plans that are written out here, with no service."""

import json
import random
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from infrastructure.area import Line, Network, Station, read_area
from infrastructure.plan import Alarm, Change, Held, InForce, plan_json, read_plan
from tests.browser import HEALTHY, deliver, open_scripted, pixels, playing
from tests.services import MEET

NETWORK = read_area(MEET).network
PLAN = replace(read_plan(MEET / "plan.json"), timezone="Europe/Stockholm")
EIGHT = PLAN.now + 300

_POINT = """async ([time, position]) => {
  const { state } = await import("./page/store.js");
  const frame = (await import("./page/diagram/view.js")).frameOf(state);
  const box = document.getElementById("diagram").getBoundingClientRect();
  return [box.left + frame.x(time), box.top + frame.y(position)];
}"""
_CORRIDORS = """async (areas) => {
  const { readNetwork } = await import("./page/railway/network.js");
  const { findChains, layOut } = await import("./page/railway/corridors.js");
  return areas.map(readNetwork).map((network) => findChains(network).map((chain) => {
    const { rows, places } = layOut(network, chain);
    return { chain, positions: rows.map((row) => row.position), sections: [...places.keys()] };
  }));
}"""


def area_of(network):
    return network.model_dump(mode="json", by_alias=True)


def text_of(plan=PLAN, **changes):
    return plan_json(replace(plan, **changes)).decode()


@pytest.fixture
def meet(page):
    open_scripted(page, area=area_of(NETWORK), plan=text_of())
    return page


def test_a_line_lies_where_its_train_is_and_can_be_picked(meet):
    # Train 1 runs from A at 08:22:30 to B at 08:32:30, and B is halfway down.
    halfway = meet.evaluate(_POINT, [EIGHT + 27.5 * 60, 0.25])
    meet.mouse.move(*halfway)
    expect(meet.locator("#tooltip")).to_contain_text("+22 min")
    expect(meet.locator("#tooltip")).to_contain_text("A–B, track 1: 08:22–08:32")
    meet.mouse.click(*halfway)
    expect(meet.locator("#train h2")).to_contain_text("+22")

    # Train 2 runs the other way, from C at 08:00 to B at 08:10.
    meet.mouse.move(*meet.evaluate(_POINT, [EIGHT + 2 * 60, 0.9]))
    expect(meet.locator("#tooltip")).to_contain_text("2 C → A")
    meet.mouse.move(*meet.evaluate(_POINT, [EIGHT + 2 * 60, 0.6]))
    expect(meet.locator("#tooltip")).to_be_hidden()


def test_the_view_is_dragged_zoomed_and_brought_back(meet):
    def x(minutes):
        return meet.evaluate(_POINT, [EIGHT + minutes * 60, 0])[0]

    start, width = x(0), x(10) - x(0)
    meet.mouse.move(800, 300)
    meet.mouse.down()
    meet.mouse.move(700, 300, steps=2)
    meet.mouse.up()
    assert x(0) == pytest.approx(start - 100)
    expect(meet.locator("#follow")).to_have_attribute("aria-pressed", "false")

    meet.keyboard.press("+")
    assert x(10) - x(0) == pytest.approx(1.4 * width)
    meet.keyboard.press("0")
    assert (x(0), x(10)) == pytest.approx((start, start + width))


def test_a_long_list_is_scrolled_and_stepped_through(meet):
    trains = [replace(PLAN.trains[0], train=f"T{n}", delay=60 * n) for n in range(200)]
    deliver(meet, plan=text_of(trains=tuple(trains)))
    listed = meet.get_by_role("listbox")

    for _ in range(10):
        listed.press("PageDown")
    expect(listed.get_by_role("option", selected=True)).to_contain_text("T100")
    expect(listed.get_by_role("option", selected=True)).to_be_in_viewport(ratio=0.9)
    listed.evaluate("list => list.scrollTop = list.scrollHeight")
    expect(listed.get_by_text("T0", exact=True)).to_be_in_viewport()
    listed.press("Escape")
    expect(listed.get_by_text("T199")).to_be_in_viewport()


def test_what_is_stale_is_said_in_words(meet):
    warnings = meet.locator("#warnings")
    faults = {"plan_stale": True, "faults": {"planner": "the solver died"}}
    for status, words in [
        ({"feed_age": 121}, "The feed is stale"),
        ({"feed_age": None}, "No report has come"),
        ({"broker_connected": False}, "no connection to its broker"),
        (faults, "The plan is stale. This is the plan of 07:55. Cause: the solver died."),
        ({"clock": "wall", "plan_age": 121}, "The plan is stale"),
        ({"plan_age": None, "faults": {"planner": "starting"}}, "The plan is stale"),
        ({"revision": PLAN.revision + 1}, "The plan is stale"),
    ]:
        deliver(meet, status=HEALTHY | status)
        assert words in warnings.inner_text()
    deliver(meet, status=HEALTHY | {"feed_age": 119, "plan_age": 500})
    assert warnings.inner_text() == ""


def test_a_stream_that_falls_silent_stops_actions_until_it_is_back(page):
    page.clock.install()
    open_scripted(page, area=area_of(NETWORK), plan=text_of())
    page.evaluate("clearInterval(heartbeat)")

    page.clock.fast_forward(7000)
    expect(page.locator("#warnings")).to_contain_text("No connection to the service")
    expect(page.get_by_role("button", name="Report delay")).to_be_disabled()

    deliver(page, status=HEALTHY)
    expect(page.get_by_role("button", name="Report delay")).to_be_enabled()


def test_alarms_held_trains_closures_and_the_gap_are_shown(meet):
    first = PLAN.trains[0]
    waiting = replace(first, movements=(replace(first.movements[0], leave=None),), delay=0)
    plan = text_of(
        trains=(waiting,),
        alarms=(Alarm("unexplained", "track 2 at B is occupied"),),
        held=(Held("1", first.date, "A", "1 is held at A"),),
        restrictions=(InForce("e", "closure", "A-B is closed", "A-B", start=EIGHT),),
    )
    bound = {"revision": 1, "objective": 1000, "bound": 750, "optimal": False, "solver": "highs"}
    deliver(meet, plan=plan, status=HEALTHY | {"verification": bound})

    expect(meet.locator("#alarms li")).to_contain_text(["Track 2 at B is occ", "1 is held at A"])
    expect(meet.locator("#trains")).to_contain_text("held")
    expect(meet.locator("#in-force")).to_contain_text("A-B is closed, from 08:00 until lifted")
    expect(meet.locator("#figures")).to_contain_text("Gap of plan 125%")
    assert pixels(meet, "very-late") > 1000


def test_focus_and_unfolded_changes_outlast_a_new_plan(meet):
    tracks = [Change("track", f"2 takes {n}", ("2",), "B", time=PLAN.now) for n in range(3)]
    locks = [InForce(name, "order", f"lock {name}") for name in "ab"]
    deliver(meet, plan=text_of(recent_changes=tuple(tracks), locks=(locks[1],)))
    meet.get_by_role("button", name="Latest changes").click()
    meet.get_by_text("3 track changes").click()
    meet.get_by_role("button", name="Lift: lock b").focus()

    later = Change("meet", "meet moved", ("1", "2"), "A", time=EIGHT)
    deliver(meet, plan=text_of(recent_changes=(later, *tracks), locks=tuple(locks)))

    expect(meet.get_by_role("button", name="Lift: lock b")).to_be_focused()
    expect(meet.get_by_text("2 takes 1")).to_be_visible()


def test_only_what_was_previewed_is_applied_and_a_retry_keeps_its_id(meet):
    answer = {"objective": 0, "objective_before": 60, "changes": [], "delays": {}}
    meet.route("**/api/what-if", lambda r: r.fulfill(json=answer | {"plan": json.loads(text_of())}))
    posted = []

    def take(route):
        posted.append(route.request.post_data_json)
        route.fulfill(status=503 if len(posted) == 1 else 202, json={"detail": "the disk is full"})

    meet.route("**/api/events", take)
    apply, minutes = meet.locator("#apply"), meet.get_by_label("Minutes late")
    for key in ("/", "2", "Enter", "d"):
        meet.keyboard.press(key)
    minutes.press("Enter")
    expect(apply).to_be_enabled()
    expect(meet.locator("#answer")).to_contain_text("not from this action")
    minutes.fill("7")
    expect(apply).to_be_disabled()
    minutes.press("Enter")
    apply.click()
    expect(meet.locator("#answer")).to_contain_text("not known whether this was applied")
    apply.click()
    expect(meet.locator("#action")).to_be_hidden()

    assert posted[0] == posted[1]
    assert [posted[0][key] for key in ("train", "station", "seconds")] == ["2", "C", 420]
    assert "503" in meet.faults.pop()


def random_network(chance):
    """It may branch, loop, fall apart and have parallel lines, and has km in places or nowhere."""
    count, share = chance.randint(1, 12), chance.choice([0, 0.5, 1])
    stations = [
        Station(
            id=str(n), tracks=["1"], km=chance.randint(0, 9) if chance.random() < share else None
        )
        for n in range(count)
    ]
    ends = [chance.sample(range(count), 2) for _ in range(chance.randint(0, 2 * count - 2))]
    lines = [Line(id=f"L{n}", start=a, end=b, tracks=["1"]) for n, (a, b) in enumerate(ends)]
    return Network(stations=stations, lines=lines)


def test_corridors_cover_every_line_of_any_network(meet):
    networks = [random_network(random.Random(seed)) for seed in range(100)]

    found = meet.evaluate(_CORRIDORS, [area_of(network) for network in networks])

    for network, corridors in zip(networks, found, strict=True):
        assert corridors
        assert {s for corridor in corridors for s in corridor["sections"]} >= set(network.line)
        for corridor in corridors:
            assert corridor["positions"] == sorted(set(corridor["positions"]))


def test_the_built_in_main_line_keeps_off_the_ring(page):
    network = read_area("karlskrona-malmo").network
    open_scripted(page, area=area_of(network), plan=text_of(trains=()))

    [[main, ring]] = page.evaluate(_CORRIDORS, [area_of(network)])

    assert main["chain"] == [station.id for station in network.stations[:41]]
    assert ring["chain"] == ["Mc", "Fsb", "Hie"]
    page.get_by_label("Corridor").select_option(label="Malmö C – Fosieby – Hyllie")
    page.wait_for_url("**/#corridor=3*")


@pytest.fixture
def player(tmp_path):
    """Plans of 07:55, 08:15 and 08:35, whose TFD+3 is 0, 10 and 20 minutes."""
    plans = [text_of(now=PLAN.now + 1200 * n, objective=600 * n) for n in range(3)]
    (tmp_path / "plans.jsonl").write_text("\n".join(plans))
    with playing(NETWORK, tmp_path / "plans.jsonl") as url:
        yield url


def test_a_replay_is_sought_played_and_paused(page, player):
    clock, figures = page.locator("#clock"), page.locator("#figures")
    page.goto(player)
    expect(clock).to_have_text("07:55:00")
    expect(page.get_by_role("button", name="Report delay")).to_be_hidden()

    page.get_by_label("Time in the replay").fill("39")
    expect(clock).to_have_text("08:34:00")
    expect(figures).to_contain_text("TFD+310 min")
    page.get_by_label("Time in the replay").fill("1")
    expect(figures).to_contain_text("TFD+30 min")

    page.get_by_label("Speed").select_option("10")
    page.get_by_role("button", name="Play").click()
    expect(clock).not_to_have_text("07:56:00")
    page.get_by_role("button", name="Pause").click()
    page.get_by_label("Speed").select_option("1200")
    page.get_by_role("button", name="Play").click()
    expect(clock).to_have_text("08:35:00")
    expect(figures).to_contain_text("TFD+320 min")
    expect(page.get_by_role("button", name="Play")).to_be_visible()
