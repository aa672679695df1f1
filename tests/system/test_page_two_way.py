"""Bids, asks and the hedged cost, on the page."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import figure
from tests.support.service import ok

GRID = {"maturity": "1m", "strike": "2500"}


def test_the_switch_adds_both_sides_and_is_sent_only_while_it_is_on(visit, api, trained):
    visit.page.set_viewport_size({"width": 390, "height": 844})
    page = visit.open(symbol=trained, sharpe=1, trading_cost=0.001, **GRID)
    expect(visit.panel("Chain")).to_contain_text("no spread")
    assert not [url for url in visit.requested if "/quotes" in url and ("two_way" in url or "sharpe" in url)]

    visit.field("Two-way").check()
    expect(visit.panel("Chain")).to_contain_text("The bid and the ask add")
    call, put = api.quotes(trained, two_way=True, sharpe=1, trading_cost=0.001, **GRID)["quotes"]
    shown = [figure(text) for text in visit.panel("Chain").locator("tbody td:visible").all_inner_texts()]
    assert shown == pytest.approx([call["bid"], call["ask"], 2500, put["bid"], put["ask"]], abs=0.0051)
    assert "two_way=true&sharpe=1" in page.get_by_role("link", name="Payoffs").get_attribute("href")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_kept_contract_is_hedged_with_the_next_whose_cost_is_drawn(visit, api, trained):
    visit.open(symbol=trained, view="payoffs", two_way="true", kind="vanilla", **GRID)
    visit.button("Keep this contract").click()
    visit.field("Quantity").fill("-1")
    visit.enter("Strike", 2520)
    contracts = [
        {"payoff": {"kind": "vanilla", "type": "call", "strike": strike}, "maturity": "1m", "quantity": quantity}
        for strike, quantity in [(2520, -1), (2500, 1)]
    ]
    answer = ok(api.post(f"/v1/underlyings/{trained}/quotes", json={"contracts": contracts, "two_way": True}))
    (sold, bought), total = answer["quotes"], answer["total"]
    rows = visit.panel("Hedged together").locator("tbody tr")
    expect(rows).to_have_count(4)
    bids = [figure(text) for text in rows.locator("td:nth-child(2)").all_inner_texts()]
    assert bids == pytest.approx([-sold["ask"], bought["bid"], bought["bid"] - sold["ask"], total["bid"]], abs=0.01)
    expect(visit.panel("Hedged cost").locator("canvas")).to_be_visible()
    for name in ("cost", "price"):
        low, high = sold[f"{name}_interval"]
        expect(visit.panel("Hedged cost")).to_contain_text(f"{name.title()} interval {low:.2f} to {high:.2f}")

    # A cost that takes only two values has no density, and must still be drawn.
    curve = visit.page.evaluate(
        "async (costs) => (await import(new URL(document.querySelector('script[type=module]').src"
        ".replace('main.js', 'views/hedged-cost.js')))).costCurve(costs, []).y",
        [0] * 13 + [1] * 12,
    )
    assert (curve[1], curve[-2]) == pytest.approx((0.5, 0.44), abs=0.01)
