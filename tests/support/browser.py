"""A real Chromium for the page's tests, and a visit that notes whatever should not have happened."""

import os
import shutil
from contextlib import contextmanager
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

# Without these, Chromium itself calls home.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MS = 60_000

_DROP = """([name, text, target]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.querySelector(target).dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


@contextmanager
def chromium():
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is not on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=FLAGS)


class Visit:
    """One tab. `faults` holds console errors, uncaught exceptions, dialogs and requests to any other origin."""

    def __init__(self, browser, url, **screen):
        self.url, self.faults, self.requested, self._refusals = url, [], [], []
        self.context = browser.new_context(**{"viewport": {"width": 1440, "height": 900}} | screen)
        self.page = page = self.context.new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("dialog", lambda dialog: (self.faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        self.context.on("request", lambda request: self.requested.append(request.url))

    def expect_refusals(self, *signs):
        """Chromium logs every refused request as an error. These are the ones that the test provokes."""
        self._refusals += [str(sign) for sign in signs]

    def close(self):
        self.context.close()
        own = (f"{self.url}/", f"blob:{self.url}/", "data:")
        assert [url for url in self.requested if not url.startswith(own)] == []
        assert [fault for fault in self.faults if not self._provoked(fault)] == []

    def _provoked(self, fault):
        return fault.startswith("Failed to load resource") and any(sign in fault for sign in self._refusals)

    def open(self, **view):
        self.page.goto(f"{self.url}/?{urlencode(view)}")
        return self.page

    def drop(self, name, text, on="main"):
        expect(self.page.locator("main > *").first).to_be_visible()
        self.page.evaluate(_DROP, [name, text, on])

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def field(self, name):
        return self.page.get_by_label(name, exact=True).and_(self.page.locator("input, select, textarea"))

    def panel(self, name):
        """Only while it is current: a panel that is out of date does not count."""
        return self.page.locator(".slot[data-state=ready]").get_by_role("region", name=name, exact=True)

    def enter(self, name, value):
        self.field(name).fill(str(value))
        self.field(name).press("Enter")

    def tab(self, name):
        self.page.get_by_role("navigation", name="Views").get_by_role("link", name=name).click()

    def chain(self):
        """The chain's rows as (call, strike, vol, put), read from the screen."""
        rows = self.panel("Chain").locator("tbody tr:has(td)")
        expect(rows.first).to_be_visible()
        cells = [text.split("\t") for text in rows.all_inner_texts()]
        return [tuple(figure(row[index]) for index in (4, 5, 6, 9)) for row in cells]


def figure(text):
    return float(text.replace(",", "").removesuffix("%"))


def price_file(prices, dates, date_format="%Y-%m-%d"):
    rows = (f"{day.item():{date_format}},{price:.6f}\n" for day, price in zip(dates, prices, strict=True))
    return "Date,Close\n" + "".join(rows)
