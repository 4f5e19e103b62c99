"""A controller and a viewer at two desks of one service, on the meet of examples/meet."""

import json

from playwright.sync_api import expect

from dispatcher.web.users import add_user
from tests.browser import tab
from tests.services import MEET, LocalService


def test_a_controller_rejects_the_next_action_and_a_viewer_only_sees_who_did(
    browser, broker, tmp_path
):
    users = tmp_path / "users.toml"
    anna, bo = add_user(users, "Anna", "controller"), add_user(users, "Bo", "viewer")
    with (
        LocalService(MEET, broker, tmp_path, "--users-file", users) as service,
        tab(browser, http_credentials={"username": "", "password": anna}) as controller,
        tab(browser, http_credentials={"username": "", "password": bo}) as viewer,
    ):
        service.http.auth = "", anna
        service.http.post("/api/events", json=json.loads((MEET / "events.jsonl").read_text()))
        [action] = service.plan(lambda plan: plan["actions"])["actions"]
        for desk in (controller, viewer):
            desk.goto(service.url)
            expect(desk.locator("#advice [aria-current] .reason")).to_contain_text("20 min late")

        expect(viewer.locator("#user")).to_have_text("BoViewer, cannot act")
        for name in ("Accept", "Reject", "Report delay", "Change a run", "Lift"):
            expect(viewer.get_by_role("button", name=name)).to_have_count(0)
        for key in "adr":
            viewer.keyboard.press(key)
        expect(viewer.locator("#receipt")).to_have_text("A viewer cannot answer advice.")
        expect(viewer.locator("#action")).to_be_hidden()
        assert service.status()["events_applied"] == 1

        # With the meet at its booked place, the example's TFD+3 is 1890 s.
        controller.keyboard.press("j")
        expect(controller.locator("#advice .comparison")).to_contain_text("→ 32 min")
        controller.keyboard.press("r")

        for desk in (controller, viewer):
            expect(desk.locator("#advice .rejected")).to_contain_text("Rejected by Anna at 07:55")
        plan = service.plan()
        assert (plan["objective"], plan["closed_actions"][0]["id"]) == (1890, action["id"])
        for desk in (controller, viewer):
            desk.goto("about:blank")
