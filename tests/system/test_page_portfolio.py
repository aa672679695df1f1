"""A blotter dropped on the page."""

from importlib.resources import files

import pytest
from playwright.sync_api import expect

from tests.support.browser import figure
from tests.support.portfolios import value
from tests.support.service import ok

EXAMPLE = files("app").joinpath("demo/trades.csv").read_text()


def test_the_example_shows_the_services_total_and_its_ladder(visit, api, demo):
    trades = ok(api.post("/v1/blotters", content=EXAMPLE))["trades"]
    (total,) = value(api, *trades, scenarios=[{"spot": -0.05, "vol_shift": 0.02}])["totals"]

    visit.open(view="portfolio", spot_moves="-5,0", vol_shifts="0,2")
    visit.button("Try the example").click()
    expect(visit.panel("Totals")).to_contain_text(f"{total['value']:,.0f}")
    expect(visit.panel("Trades").locator("tbody tr")).to_have_count(len(trades))
    fall = visit.panel("Ladder").locator("tbody tr").filter(has_text="5%").locator("td").last
    assert figure(fall.inner_text()) == pytest.approx(total["scenarios"][0] - total["value"], abs=1)


def test_a_bad_row_is_left_out_by_its_line_and_its_text_stays_text(visit, demo):
    markup = "<img src=x onerror=alert(1)>"
    rows = "\n".join(EXAMPLE.splitlines()[:3]).replace("FX-102", markup).replace("97%", "tbc")
    visit.page.set_viewport_size({"width": 390, "height": 844})
    page = visit.open(view="portfolio")
    visit.drop("book.csv", rows)
    left_out = visit.panel("Left out").locator("tbody tr")
    expect(left_out).to_contain_text(markup)
    assert left_out.inner_text().split()[0] == "3"
    expect(visit.panel("Totals")).to_contain_text("1 trade left out")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
