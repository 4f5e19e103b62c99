"""The forms that change a train's run. What they send is given to a real planner."""

import json

import orjson
from playwright.sync_api import expect

from dispatcher.web.routes.trains import find_departures
from tests.browser import deliver, open_scripted
from tests.dispatcher.proposals.railways import blocked_valley, ring, valley, way
from tests.dispatcher.web.page.test_scripted import area_of, text_of


class Form:
    def __init__(self, page, desk, time):
        self.page, self.desk, self.time = page, desk, time
        plan = text_of(desk.planner.plan)
        open_scripted(page, area=area_of(desk.situation.area.network), plan=plan)
        answer = {"objective": 0, "objective_before": 0, "changes": [], "delays": {}}
        page.route("**/api/what-if", lambda r: r.fulfill(json=answer | {"plan": json.loads(plan)}))
        page.route("**/api/events", lambda route: route.fulfill(status=202, json={}))
        page.route("**/api/departures?*", self._departures)

    def _departures(self, route):
        station, situation = route.request.url.split("=")[1], self.desk.situation
        route.fulfill(body=orjson.dumps(find_departures(situation.area, station, situation.now)))

    def open(self, train, title):
        self.page.locator(f'#trains [data-key$=" {train}"]').click()
        self.page.get_by_role("button", name="Change a run").click()
        self.page.get_by_role("button", name=title).click()

    def apply(self):
        self.page.get_by_role("button", name="Preview").click()
        with self.page.expect_request("**/api/events") as sent:
            self.page.get_by_role("button", name="Apply").click()
        fields = {k: v for k, v in sent.value.post_data_json.items() if k != "time"}
        plan = self.desk.tell(self.time, **fields)
        deliver(self.page, plan=text_of(plan))
        return plan


def test_a_stop_is_skipped_and_a_train_is_cancelled_and_put_back(page):
    form = Form(page, valley(), "05:55")

    form.open("102", "Skip a stop")
    page.get_by_label("Runs through").select_option("Da")
    form.apply()
    form.open("103", "Cancel a train")
    form.apply()
    expect(page.locator("#in-force")).to_contain_text("102 does not serve Da")

    page.get_by_role("button", name="Lift: 103 is cancelled").click()
    assert [each.train for each in form.apply().cancelled] == ["102"]


def test_a_held_train_is_turned_onto_one_that_is_held_beyond_the_closure(page):
    form = Form(page, blocked_valley(), "06:05")

    form.open("101", "Turn short")
    offered = page.get_by_label("Its set forms").locator(":checked")
    expect(offered).to_have_text("102 · 06:32 to Alby")
    page.get_by_label("Starts again at").select_option("Ce")
    plan = form.apply()

    assert way(plan, "101")[0] == "Al Bj"
    assert way(plan, plan.train("101").next_train)[:2] == ("Bj Al", "06:32")


def test_a_train_is_diverted_over_the_only_other_way(page):
    form = Form(page, ring(), "07:50")

    form.open("1", "Divert")
    expect(page.get_by_label("Runs over").locator("option")).to_have_text(["A – X – C"])

    assert way(form.apply(), "1")[0] == "A X C"
    expect(page.locator("#in-force")).to_contain_text("1 is diverted over")
