from playwright.sync_api import expect

from infrastructure.plan import plan_json
from tests.browser import open_scripted
from tests.dispatcher.planning.desk import Desk
from tests.dispatcher.planning.stock import railway
from tests.dispatcher.state.stories import iso


def test_the_selected_train_shows_its_speed_advice(page):
    area = railway()
    plan = Desk(area).tell("07:55", "closure", section="B-C", until=iso("08:15"))
    network = area.network.model_dump_json(by_alias=True)
    open_scripted(page, area=network, plan=plan_json(plan).decode())
    page.locator('#trains [data-train="2026-03-02 1"]').click()

    expect(page.locator("#train")).to_contain_text("from 08:00: 1 runs at 41 km/h")
    expect(page.locator("#train")).to_contain_text("The way is clear at 08:15:00")
