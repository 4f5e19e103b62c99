"""Actions and proposals on the page, with plans that are written out here."""

import json
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from infrastructure.plan import Action, Cancellation, CancelledStop, Held, InForce, Proposal, Wait
from infrastructure.plan.model import SetWorking
from tests.browser import deliver, open_scripted, pixels
from tests.dispatcher.web.page.test_scripted import EIGHT, NETWORK, PLAN, area_of, text_of

MEET = Action("m", "meet", EIGHT, ("1", "2"), "A", "meet 1 and 2 at A", "1 is 20 min late", 930)
HOLD = Action("h", "hold", EIGHT + 1200, ("2",), "B", "hold <b>2</b> at B", "A-B is closed", None)
TURN = {"type": "cancel", "train": "1", "from": "B", "next_train": "2"}
SET = SetWorking(("1", "2"), "A", None, "The set of 1 ends at A.")
PROPOSAL = Proposal("p", "turn 1 at B", ({"id": "p-1", **TURN},), 6000, 2400, sets=(SET,))


def listening(page, path, answer, status=200):
    """The bodies that the page posts there."""
    posted = []

    def take(route):
        posted.append(route.request.post_data_json)
        route.fulfill(status=status, json=answer)

    page.route(f"**/api/{path}", take)
    return posted


def what_if(page, plan, **fields):
    answer = {"objective": 1890, "objective_before": 960, "changes": [], "delays": {}}
    return listening(page, "what-if", answer | fields | {"plan": json.loads(plan)})


@pytest.fixture
def advised(page):
    plan = text_of(actions=(MEET, HOLD), first_come=PLAN.objective + 900)
    open_scripted(page, area=area_of(NETWORK), plan=plan)
    return page


def test_actions_are_listed_by_deadline_with_reason_and_worth(advised):
    soon, later = advised.locator("#advice section").all()

    expect(soon).to_have_text(
        "Next 10 minutes08:00in 5 minMeet 1 and 2 at A1 is 20 min lateSaves 16 min"
        "AcceptARejectRWithout itW"
    )
    expect(later).to_contain_text("Hold <b>2</b> at BA-B is closedNo plan was found without it")
    expect(advised.locator("#figures")).to_contain_text("Avoided15 min")
    assert pixels(advised, "accent") > 100


def test_one_key_answers_each_action_in_turn(advised):
    posted = listening(advised, "events", {"outcome": "accepted"}, 202)

    advised.keyboard.press("a")
    expect(advised.locator("#advice [aria-current]")).to_contain_text("Hold")
    advised.keyboard.press("r")
    expect(advised.locator("#receipt")).to_contain_text("Rejected: hold")
    assert [(e["type"], e["action"]) for e in posted] == [("accept", "m"), ("reject", "h")]

    accepted = replace(MEET, status="accepted", by="Anna")
    rejected = replace(HOLD, status="rejected", by="Bo", closed=PLAN.now)
    deliver(advised, plan=text_of(actions=(accepted,), closed_actions=(rejected,)))
    expect(advised.locator("#advice .outcome")).to_have_text(
        ["✓ Accepted by Anna", "✕ Rejected by Bo at 07:55"]
    )


def test_a_key_meant_for_withdrawn_advice_does_not_answer_the_next(page):
    open_scripted(page, area=area_of(NETWORK), plan=text_of(actions=(MEET, HOLD)))
    posted = listening(page, "events", {"outcome": "accepted"}, 202)
    withdrawn = replace(MEET, status="withdrawn", closed=PLAN.now)
    page.evaluate("performance.now = () => window.instant; window.instant = 1e6")

    deliver(page, plan=text_of(actions=(HOLD,), closed_actions=(withdrawn,)))
    page.keyboard.press("a")

    expect(page.locator("#receipt")).to_contain_text("nothing was sent")
    expect(page.locator("#advice section .withdrawn")).to_contain_text("Withdrawn at 07:55")
    page.evaluate("window.instant += 1500")
    page.keyboard.press("a")
    expect(page.locator("#receipt")).to_contain_text("Accepted: hold")
    assert len(posted) == 1


def test_the_diagram_shows_the_plan_with_and_without_the_chosen_action(advised):
    one, two = PLAN.trains
    moves = [replace(m, enter=m.enter + 900, leave=m.leave + 900) for m in two.movements]
    without = text_of(trains=(one, replace(two, delay=900, movements=tuple(moves))))
    asked = what_if(advised, without, delays={"2": [0, 900]})

    advised.keyboard.press("j")
    expect(advised.locator("#advice .comparison")).to_have_text(
        "Without it, TFD+3 16 min → 32 min2 0 → +15"
    )
    assert asked == [{"type": "reject", "action": "m"}]
    assert pixels(advised, "preview") > 300

    advised.keyboard.press("w")
    expect(advised.locator("#advice .comparison")).to_have_count(0)
    assert pixels(advised, "preview") == 0

    advised.wait_for_url("**minutes=50*")
    advised.keyboard.press("Escape")
    advised.wait_for_url("**minutes=100*")


def test_a_proposal_must_be_chosen_and_a_refusal_stays_in_sight(advised):
    deliver(advised, plan=text_of(proposals=(PROPOSAL,)))
    lost = Cancellation("1", PLAN.trains[0].date, False, (CancelledStop("C", EIGHT + 1260),))
    asked = what_if(advised, text_of(cancelled=(lost,)))
    posted = listening(advised, "events", {"reason": "train 1 has left B"}, 422)
    item = advised.locator("#advice li")

    advised.keyboard.press("a")
    expect(item).to_have_text("Turn 1 at BSaves 60 minCost 100 min → 40 min")
    item.click()
    expect(item).to_contain_text("1 would not serve C.")
    item.get_by_text("Each set").click()
    expect(item.get_by_text(SET.text)).to_be_visible()
    assert (asked, posted) == ([[TURN]], [])

    item.get_by_role("button", name="Accept").click()
    expect(advised.locator("#advice-fault")).to_contain_text("Not accepted: train 1 has left B")
    assert [(event["type"], event["action"]) for event in posted] == [("accept", "p")]
    assert "422" in advised.faults.pop()


def test_a_restriction_lists_the_trains_that_it_holds(advised):
    def held(train, seconds):
        text = f"{train.train} waits {seconds // 60} min"
        wait = Wait("A", EIGHT, seconds, "closure", text, event="works")
        return replace(train, waits=(wait,)), Held(train.train, train.date, "A", text, "works")

    trains, holds = zip(*map(held, PLAN.trains, (600, 6600)), strict=True)
    works = InForce("works", "closure", "A-B is closed", "A-B", by="Anna")
    deliver(advised, plan=text_of(trains=trains, held=holds, restrictions=(works,)))

    expect(advised.locator("#alarms li")).to_have_count(0)
    expect(advised.locator("#in-force")).to_contain_text("until lifted · Anna")
    expect(advised.locator("#in-force .held button")).to_have_text(["2 110 min", "1 10 min"])
