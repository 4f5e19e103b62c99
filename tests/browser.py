"""Debian's Chromium under Playwright, and the page on a stream that the caller scripts."""

import json
import shutil
import threading
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from playwright.sync_api import expect, sync_playwright

from dispatcher.service.settings import Http
from dispatcher.web.address import listen, url_of
from dispatcher.web.player import build_player
from tests.brokers import PATIENCE

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PAGE = Path(__file__).resolve().parent.parent / "dispatcher" / "web" / "page"

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
# Playwright answers every request for it from the page's files, so nothing listens there.
_ADDRESS = "http://localhost/"
_SCRIPTED_STREAM = """
window.EventSource = class extends EventTarget {
  constructor() { super(); window.stream = this; }
  close() {}
};
window.deliver = (name, data) => {
  if (name === "status") window.lastStatus = data;
  window.stream.dispatchEvent(new MessageEvent(name, { data }));
};
window.heartbeat = setInterval(() => window.lastStatus && deliver("status", lastStatus), 1000);
window.drawn = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
"""
_COUNT_PIXELS = """([name, share]) => {
  const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  const wanted = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  const canvas = document.getElementById("diagram");
  const height = share * canvas.height;
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, height);
  let count = 0;
  for (let at = 0; at < data.length; at += 4) {
    count += data[at + 3] > 60 && wanted.every((value, i) => Math.abs(data[at + i] - value) < 12);
  }
  return count;
}"""
CONTROLLER = {"name": None, "role": "controller"}
HEALTHY = {
    "ready": True,
    "faults": {},
    "clock": "events",
    "broker_connected": True,
    "plan_stale": False,
    "plan_age": 0,
    "feed_age": 0,
    "verification": None,
}


@contextmanager
def chromium():
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)


@contextmanager
def tab(browser, width=1366, height=768, **options):
    """Fails at the end if the page has logged an error or raised a dialog."""
    with browser.new_context(viewport={"width": width, "height": height}, **options) as context:
        context.set_default_timeout(PATIENCE * 1000)
        page = context.new_page()
        page.faults = faults = []
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield page
        assert faults == [], faults


@contextmanager
def playing(network, plans):
    """The address of a player of those plans."""
    http = Http(port=0)
    app = build_player(network, plans, http)
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
    with listen(http) as listener:
        url = url_of(listener)
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join()


def open_scripted(page, user=CONTROLLER, **messages):
    """Open the page with no service behind it, and give it these first messages."""

    def answer(route):
        name = route.request.url.removeprefix(_ADDRESS).removeprefix("page/")
        route.fulfill(path=PAGE / (name or "index.html"))

    page.route(f"{_ADDRESS}**", answer)
    page.route(f"{_ADDRESS}api/me", lambda route: route.fulfill(json=user))
    for name in ("flows", "trains?*", "departures?*"):
        page.route(f"{_ADDRESS}api/{name}", lambda route: route.fulfill(json=[]))
    page.add_init_script(_SCRIPTED_STREAM)
    page.goto(_ADDRESS)
    deliver(page, **messages, status=HEALTHY)
    page.wait_for_selector("html[data-role]")


def deliver(page, **messages):
    """Send JSON text, or anything else as JSON, and wait until it is drawn."""
    pairs = [[n, m if isinstance(m, str) else json.dumps(m)] for n, m in messages.items()]
    page.evaluate("pairs => pairs.forEach((pair) => deliver(...pair))", pairs)
    page.evaluate("drawn().then(drawn)")


def pixels(page, colour, top_share=1):
    """How many pixels have that colour of the theme, in the diagram or in its top part."""
    return page.evaluate(_COUNT_PIXELS, [colour, top_share])
