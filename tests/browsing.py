"""Helpers for the tests that drive a browser."""

import time
from contextlib import contextmanager

from playwright.sync_api import expect

PATIENCE_SECONDS = 180
"""A first search compiles its inner loops."""
expect.set_options(timeout=1000 * PATIENCE_SECONDS)

CUT_OR_SPILT = """() => [...document.querySelectorAll("body *")].filter((own) => {
  const named = own.matches("h1, h2, #lane-names > div, .list > *, .title, #map .name, #coming b");
  const spills = own.matches("main, header, footer, #desk, .menu");
  return (named || spills) && own.clientWidth && own.scrollWidth > own.clientWidth + 1;
}).map((own) => own.id || own.textContent)"""


@contextmanager
def watched(browser, home, **options):
    """A context that fails the test on any script error, and on any request that leaves `home`."""
    context, faults = browser.new_context(**options), []
    context.on("weberror", lambda fault: faults.append(fault.error))
    context.on(
        "request", lambda request: request.url.startswith((home, "blob:", "data:")) or faults.append(request.url)
    )
    try:
        yield context
    finally:
        context.close()
    assert not faults


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.03)
    return value


def until(page, script):
    return eventually(lambda: page.evaluate(script))


def drawn(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def lane_place(page, lane, seconds):
    drawn(page)
    x, y = page.evaluate(f"[timeline.x({seconds}), lanes.rows.get({lane}).top + lanes.rows.get({lane}).height / 2]")
    box = page.locator("#lane-canvas").bounding_box()
    return box["x"] + x, box["y"] + y


def assert_fits(page):
    """No name is cut, and nothing runs off the side."""
    drawn(page)
    assert page.evaluate(CUT_OR_SPILT) == []
