"""A trader's whole day on the page, in a real browser."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import figure, price_file
from tests.support.histories import sp500
from tests.support.service import ok


def call_prices(api, symbol, **query):
    """As the page rounds them for a spot in the thousands."""
    rows = api.quotes(symbol, type="call", **query)["quotes"]
    return pytest.approx([row["price"] for row in rows], abs=0.0051)


def test_from_a_dropped_file_to_a_quote_a_barrier_a_rollback_and_a_backtest(visit, api, symbol):
    page, path = visit.open(view="upload"), f"/v1/underlyings/{symbol}"
    prices, dates = sp500()

    visit.drop(f"{symbol}_daily.csv", price_file(prices[-1260:], dates[-1260:]))
    reading = visit.panel("How the file is read")
    expect(reading).to_contain_text("2,506.85")
    expect(reading.locator("canvas")).to_be_visible()
    assert api.get(path).status_code == 404
    visit.field("Rate %").fill("2.5")
    visit.button("Store and train").click()

    first = [call for call, *_ in visit.chain()]
    assert first == call_prices(api, symbol)
    assert ok(api.get(path))["rate"] == 0.025
    for title in ("Smiles", "Term structure", "Risk-neutral density"):
        expect(visit.panel(title).locator("canvas")).to_be_visible()

    visit.tab("Payoffs")
    visit.field("Strike").fill("2500")
    visit.field("Barrier").fill("2800")
    visit.field("Maturity").fill("1m")
    visit.button("Price").click()
    shown = figure(visit.panel("Barrier price").locator("output").inner_text())
    payoff = {"kind": "barrier", "type": "call", "strike": 2500, "barrier": 2800, "direction": "up", "knock": "out"}
    (barrier,) = ok(api.post(f"{path}/quotes", json={"contracts": [{"payoff": payoff, "maturity": "1m"}]}))["quotes"]
    assert shown == pytest.approx(barrier["price"], abs=0.0051)
    assert 0 < shown < api.quote(symbol, strike=2500, maturity="1m")["price"]
    expect(visit.panel("Payoff diagram").locator("canvas")).to_be_visible()

    visit.tab("Models")
    visit.field("State").select_option("constant")
    visit.button("Train a new version").click()
    expect(page.locator(".heading .tag")).to_have_text("Version 2")
    for title in ("Compare smiles", "Policy", "Pricing kernel", "Value loss"):
        expect(visit.panel(title).locator("canvas")).to_be_visible()
    assert first != call_prices(api, symbol)
    visit.button("Roll back to version 1").click()
    expect(page.locator(".heading .tag")).to_have_text("Version 1, pinned")
    visit.tab("Quotes")
    assert [call for call, *_ in visit.chain()] == first

    # A colleague unpins it. The open page follows, and a frozen link does not.
    frozen = page.get_by_role("link", name="Freeze these numbers").get_attribute("href")
    ok(api.delete(f"{path}/models/active"))
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    expect(page.locator(".stamp")).to_contain_text("version 2")
    assert [call for call, *_ in visit.chain()] == call_prices(api, symbol)
    page.goto(f"{visit.url}/{frozen}")
    assert [call for call, *_ in visit.chain()] == first

    visit.tab("Backtests")
    expect(visit.field("Trainings")).to_be_visible()
    visit.field("Maturities").fill("1m")
    visit.field("Trainings").fill("1")
    visit.button("Run a backtest").click()
    expect(visit.panel("Premium and cost").locator("canvas")).to_be_visible()
    (summary,) = ok(api.get(f"{path}/backtests"))["items"]
    expect(page.locator(".verdict")).to_have_text(summary["verdict"]["text"])
    overall = ok(api.get(f"{path}/backtests/{summary['id']}"))["overall"]
    bias = visit.panel("Scores").locator("tbody tr").first.locator("td").nth(2).inner_text()
    assert figure(bias) == pytest.approx(100 * overall["model"]["bias"], abs=0.0051)
    sold = visit.panel("Bid and ask").locator("tbody tr").first.locator("td").nth(4).inner_text()
    assert figure(sold) == pytest.approx(100 * overall["two_way"]["seller"]["pnl_mean"], abs=0.0051)

    page.set_viewport_size({"width": 390, "height": 844})
    for name, title in [("Quotes", "Chain"), ("History", "Prices"), ("Models", "Policy"), ("Backtests", "Scores")]:
        visit.tab(name)
        expect(visit.panel(title)).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 390, name
