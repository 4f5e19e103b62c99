"""One running demo, as a dispatcher sees it in a browser and as Prometheus scrapes it."""

import json
import math
import os
import re
import subprocess
import sys
from contextlib import suppress

import httpx
import pytest
import yaml
from playwright.sync_api import expect

from events.mqtt.embedded import LOOPBACK, free_port
from infrastructure.plan import parse_plan
from infrastructure.plan.times import iso
from tests.brokers import PATIENCE, wait_until
from tests.browser import pixels, tab
from tests.prometheus import DEPLOY, needs_prometheus, promtool, scraping
from tests.services import ROOT

TOKEN = "made-up-for-this-test"
MARKUP = "<img src=x onerror=alert(1)>"


class Demo:
    def __init__(self):
        self.address = f"{LOOPBACK}:{free_port()}"
        self.http = httpx.Client(
            base_url=f"http://{self.address}", auth=("", TOKEN), timeout=PATIENCE, trust_env=False
        )

    def plan(self):
        return parse_plan(self.http.get("/api/plan").content)

    def post(self, name, **fields):
        event = {"id": name, "time": iso(self.plan().now, "UTC"), **fields}
        answer = self.http.post("/api/events", json=event)
        assert answer.is_success, answer.text


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """In real time, so that little happens but what the tests do."""
    demo, log = Demo(), tmp_path_factory.mktemp("demo") / "demo.log"
    command = [
        *(sys.executable, "-m", "dispatcher", "demo", "--no-open"),
        *("--speed", "1", "--start", "06:00", "--http", demo.address),
    ]
    settings = os.environ | {"DISPATCHER_TOKEN": TOKEN}

    def is_ready():
        assert process.poll() is None, log.read_text()
        with suppress(httpx.TransportError):
            return demo.http.get("/readyz").is_success and demo.plan().events_applied
        return False

    with (
        demo.http,
        log.open("wb") as out,
        subprocess.Popen(command, cwd=ROOT, env=settings, stdout=out, stderr=out) as process,
    ):
        try:
            wait_until(is_ready, "the demo to start")
            yield demo
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def page(browser, demo):
    with tab(browser, http_credentials={"username": "desk", "password": TOKEN}) as opened:
        opened.goto(f"http://{demo.address}/")
        expect(opened.locator("#freshness")).to_contain_text("Plan")
        yield opened


@pytest.fixture(autouse=True)
def _without_console_errors(request):
    page = request.getfixturevalue("page") if "page" in request.fixturenames else None
    yield
    assert page is None or page.faults == []


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def preview_and_apply(page):
    button(page, "Preview").click()
    expect(page.locator("#answer")).to_contain_text(re.compile("TFD|Not possible|No preview"))
    assert "TFD+3" in page.locator("#answer").inner_text()
    button(page, "Apply").click()
    expect(page.locator("#action")).to_be_hidden()


def goes_first(plan, train, other):
    return plan.train(train).at("Ck-Båa").enter < plan.train(other).at("Ck-Båa").enter


def test_a_dispatcher_reports_a_delay_and_then_locks_an_order(page, demo):
    plan = demo.plan()
    leaving = {t.train: t.movements[0].leave for t in plan.trains if t.movements[0].section == "Ck"}
    train = min(
        (name for name in leaving if (leaving[name] or 0) > plan.now + 300), key=leaving.get
    )
    row = page.locator(f'#trains [data-key$=" {train}"]')

    page.get_by_label("Find a train").fill(train)
    row.click()
    button(page, "Report delay").click()
    page.get_by_label("Minutes late").fill("40")
    expect(button(page, "Apply")).to_be_disabled()
    button(page, "Preview").click()
    expect(page.locator("#answer")).to_contain_text(re.compile(f"Meet of .*{train}"))
    wait_until(lambda: pixels(page, "preview") > 100, "the what-if in the diagram")
    # Only around Karlskrona, as the demo makes other trains late by itself.
    red_before = pixels(page, "very-late", 0.2)
    assert not any(each.event.startswith("page-") for each in demo.plan().restrictions)
    button(page, "Apply").click()

    expect(page.locator("#in-force")).to_contain_text(f"{train} is ready 40 min late")
    meets = page.locator("#changes > li", has_text=re.compile(f"Meet of .*{train}"))
    expect(meets.locator("small").first).to_contain_text(train)
    expect(row).to_contain_text("+40")
    wait_until(lambda: pixels(page, "very-late", 0.2) > red_before + 100, "a red line")
    assert pixels(page, "preview") == 0

    button(page, "Lock order").click()
    page.get_by_label("Enters").select_option("Ck-Båa")
    rival = page.get_by_label("Before", exact=True).input_value().split(" ", 1)[1]
    assert not goes_first(demo.plan(), train, rival)
    preview_and_apply(page)

    expect(page.locator("#in-force")).to_contain_text(
        f"{train} enters Karlskrona C–Bergåsa before {rival}"
    )
    assert goes_first(demo.plan(), train, rival)


def test_a_track_is_closed_and_opened_again_by_keyboard_alone(page, demo):
    closure = page.locator("#in-force li", has_text="Hässleholm track 8 is closed")

    def confirm():
        expect(button(page, "Apply")).to_be_enabled()
        while not page.evaluate("document.activeElement.id === 'apply'"):
            page.keyboard.press("Tab")
        page.keyboard.press("Enter")

    page.locator("#diagram").press("c")
    for key in ("Tab", "End", "ArrowUp", "Tab", "Enter"):
        page.keyboard.press(key)
    confirm()
    expect(closure).to_be_visible()
    [entry] = [
        each for each in demo.plan().restrictions if each.event.startswith("page-") and each.track
    ]
    assert (entry.track, entry.until - entry.start) == ("8", pytest.approx(1800, abs=PATIENCE))
    expect(page.locator("#gantt .down")).to_have_count(1)

    closure.get_by_role("button").press("Enter")
    confirm()
    expect(closure).to_have_count(0)


def test_a_train_named_like_markup_shows_as_text(page, demo):
    rows = [{"station": "Hm", "departure": "06:40"}, {"station": "Mlb", "arrival": "06:47"}]
    demo.post("added", type="add_train", train=MARKUP, rows=rows)
    demo.post("late", type="delay", train=MARKUP, station="Hm", seconds=600)

    page.get_by_label("Find a train").fill("<img")
    page.locator("#trains").get_by_text(MARKUP).click()

    for part in ("#train h2", "#in-force", "#gantt"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0


def test_a_late_train_moves_its_job_in_the_depot(page, demo):
    button(page, "Depot").click()
    jobs = demo.http.get("/api/cores/job-shop").json()["problem"]["jobs"]
    tie = max(jobs, key=lambda job: job["release"])["tie"]
    bar = page.locator(f'#gantt [data-train$=" {tie["train"]}"] rect').first
    before = float(bar.get_attribute("x"))
    twenty_minutes = (page.locator("#diagram").bounding_box()["width"] - 152) / 5

    last_but_one = [m for m in demo.plan().train(tie["train"]).movements if m.planned_departure]
    station = next(m.section for m in reversed(last_but_one) if m.section != tie["station"])
    demo.post("depot", type="delay", train=tie["train"], station=station, seconds=1200)

    wait_until(lambda: float(bar.get_attribute("x")) > before + twenty_minutes / 3, "it to move")
    expect(page.locator("#gantt")).to_contain_text(f"after the arrival of {tie['train']} +")


@needs_prometheus
def test_promtool_passes_the_metrics_and_every_alert_reads_some(demo):
    metrics = demo.http.get("/metrics").text

    promtool("check", "metrics", input=metrics)
    [group] = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"]
    read = set(re.findall(r"dispatcher_\w+", " ".join(rule["expr"] for rule in group["rules"])))
    assert read - set(re.findall(r"^\w+", metrics, re.MULTILINE)) == set()


@needs_prometheus
def test_every_query_of_the_dashboards_returns_data(demo, tmp_path):
    queries = {
        re.sub(r"\$__(rate_interval|range)", "1m", target["expr"]).replace(
            "$instance", demo.address
        )
        for path in (DEPLOY / "grafana" / "dashboards").glob("*.json")
        for panel in json.loads(path.read_text())["panels"]
        for target in panel["targets"]
    }
    assert len(queries) > 30

    with scraping(tmp_path, TOKEN, demo.address) as values:

        def is_answered(query):
            # The demo runs no verifier, whose gauges are then there, but NaN.
            return any("verifier" in query or not math.isnan(value) for value in values(query))

        wait_until(lambda: values("dispatcher_ready") == [1], "the first scrape")
        # The histograms move only when the planner has work.
        demo.post("slow", type="slow_section", section="Hö-Sg", seconds=240)
        for query in sorted(queries):
            wait_until(lambda query=query: is_answered(query), query)
