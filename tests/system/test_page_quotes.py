"""The figures on the page are the service's, and never outlive their inputs."""

import csv
import math

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.stats import lognorm, norm

from tests.support.histories import random_walk
from tests.support.service import ok


def module_call(visit, module, code, argument=None):
    """Runs `code` on one of the page's own modules, as `m`."""
    script = f"async (given) => {{ const m = await import('/static/js/{module}.js'); return {code}; }}"
    page = visit.page if visit.requested else visit.open(view="upload")
    return page.evaluate(script, argument)


def test_the_controls_reach_the_quotes_and_a_link_brings_the_view_back(visit, api, trained):
    page = visit.open(symbol=trained)
    typed = {"Spot": 2400, "As of": "2018-06-29", "Rate %": 7, "Maturities": "2m", "Strikes": "2300,2500"}
    for name, value in typed.items():
        visit.enter(name, value)
    answer = api.quotes(trained, spot=2400, as_of="2018-06-29", rate=0.07, maturity="2m", strike="2300,2500")
    calls, puts = answer["quotes"][::2], answer["quotes"][1::2]
    rows = [(c["price"], c["strike"], 100 * c["implied_vol"], p["price"]) for c, p in zip(calls, puts, strict=True)]
    shown = visit.chain()
    # Two decimals are shown.
    assert np.array(shown) == pytest.approx(np.array(rows), abs=0.0051)
    assert answer["warnings"]
    for warning in answer["warnings"]:
        expect(page.get_by_text(warning["message"])).to_be_in_viewport()

    page.goto(page.url)
    assert visit.chain() == shown
    with page.expect_download() as download:
        visit.button("Download CSV").click()
    saved = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert [float(row["price"]) for row in saved] == [row["price"] for row in answer["quotes"]]

    visit.field("Spot").press("ArrowUp")
    expect(visit.field("Spot")).to_have_value("2424")
    assert visit.chain()[0][0] > shown[0][0]


def test_old_figures_never_look_current(visit, trained):
    page = visit.open(symbol=trained)
    visit.expect_refusals(422, "ERR_CONNECTION_REFUSED")
    before, figures = visit.chain(), page.locator(".slot > .stack")

    visit.field("Spot").fill("2600")
    expect(page.get_by_text("Out of date")).to_be_visible()
    expect(figures).to_have_css("opacity", "0.3")

    for spot, reason in [("-5", "positive"), ("2,600", "is not a number")]:
        visit.enter("Spot", spot)
        expect(page.get_by_role("alert")).to_contain_text(reason)
        expect(page.locator("table, canvas")).to_have_count(0)

    # An answer that is overtaken by a later request is dropped.
    held = []
    page.route("**/quotes?*spot=2700*", lambda route: held.append(route))
    with page.expect_request("**/quotes?*spot=2700*"):
        visit.enter("Spot", "2700")
    expect(figures).to_have_css("opacity", "0.3")
    with page.expect_event("requestfailed", lambda request: "spot=2700" in request.url):
        visit.enter("Spot", "")
    assert visit.chain() == before

    page.route("**/v1/**", lambda route: route.abort("connectionrefused"))
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    expect(page.get_by_role("alert")).to_contain_text("not answering")
    expect(figures).to_have_css("opacity", "0.3")
    page.unroute_all()
    visit.button("Try again").click()
    expect(figures).to_have_css("opacity", "1")
    assert visit.chain() == before


def test_the_density_is_lognormal_for_black_scholes_prices(visit):
    spot, forward, discount, vol, years = 0.007, 0.0072, 0.96, 0.3, 0.5
    deviation, terms = vol * math.sqrt(years), {"forward": forward, "discount_factor": discount, "years": years}
    strikes = np.array(
        module_call(
            visit, "curves", "m.strikeGrid(...given)", [spot, [[{**terms, "strike": spot, "implied_vol": vol}]]]
        )
    )
    signs, d1 = np.where(strikes < forward, -1, 1), np.log(forward / strikes) / deviation + deviation / 2
    prices = discount * signs * (forward * norm.cdf(signs * d1) - strikes * norm.cdf(signs * (d1 - deviation)))
    rows = [
        {**terms, "strike": strike, "price": price, "type": "put" if strike < forward else "call"}
        for strike, price in zip(strikes.tolist(), prices.tolist(), strict=True)
    ]
    drawn = module_call(visit, "curves", "m.density(...given)", [rows, spot])
    true = lognorm(deviation, scale=forward * math.exp(-(deviation**2) / 2)).pdf(drawn["x"]) * spot / 100
    # Second differences on this grid miss by far less than a pixel, which is half a percent of the peak.
    assert drawn["y"] == pytest.approx(true, abs=0.002 * true.max())


@pytest.mark.parametrize(("code", "red"), [("parity_broken", True), ("stale_history", False)])
def test_prices_are_red_where_the_answer_warns_of_arbitrage_whatever_its_method(visit, api, trained, code, red):
    answer = api.quotes(trained, maturity="1m", strike="2400,2500")
    answer |= {"method": "third", "warnings": [{"code": code, "message": "Take care."}]}
    answer["quotes"][0]["implied_vol"] = None
    visit.page.route("**/quotes?*", lambda route: route.fulfill(json=answer), times=1)
    visit.open(symbol=trained)
    expect(visit.panel("Smiles").locator("canvas")).to_be_visible()
    assert (visit.panel("Chain").locator("td.bad").count() > 0) == red


def test_figures_keep_sensible_digits_at_any_price(visit):
    code = """[m.money(0.007)(0.000123456), m.money(70000)(4321.987), m.money(1.085)(-1e-9), m.price(2506.850098),
        m.price(0.006286419), m.price(100), [0.0065, 0.007].map(m.exact([0.0065, 0.007])), m.percent(null)]"""
    written = ["0.00012346", "4,321.99", "0.00000", "2,506.85", "0.00628642", "100.00", ["0.0065", "0.0070"], "–"]
    assert module_call(visit, "format", code) == written


def test_a_diagram_draws_what_the_contract_pays(visit):
    cases = [
        ({"kind": "digital", "type": "put", "strike": 100, "cash": 5}, [[5, 5, 0, 0]]),
        ({"kind": "piecewise", "points": [[90, 0], [100, 0], [110, 20]]}, [[0, 0, 10, 40]]),
        (
            {"kind": "barrier", "type": "call", "strike": 100, "barrier": 120, "direction": "up", "knock": "out"},
            [[0, 0, 5, None], [0, 0, 0, 0]],
        ),
        (
            {"kind": "barrier", "type": "put", "strike": 100, "barrier": 75, "direction": "down", "knock": "in"},
            [[None, 0, 0, 0], [25, 5, 0, 0]],
        ),
        (
            {"kind": "snowball", "initial": 100, "knock_out": 110, "knock_in": 75, "coupon": 0.2},
            [[None, 0.1, 0.1, 0.1], [-0.25, pytest.approx(-0.05), 0, None]],
        ),
    ]
    code = "Object.values(m.HINTS[given.kind].lines(given, {life: 0.5})).map((f) => [75, 95, 105, 120].map(f))"
    for payoff, paid in cases:
        assert module_call(visit, "payoff-kinds", code, payoff) == paid, payoff


def test_shares_of_spot_become_prices_that_stay_when_the_spot_moves(visit, api, trained):
    visit.open(symbol=trained, view="payoffs", spot=2500)
    visit.field("Payoff").select_option("piecewise")
    visit.field("Quantity").fill("-100")
    visit.button("Price").click()
    expect(visit.panel("Piecewise price")).to_be_visible()
    visit.enter("Spot", 2550)
    payoff = {"kind": "piecewise", "points": [[2250, 0], [2500, 0], [2625, 125], [2875, 125]]}
    terms = {"spot": 2550, "contracts": [{"payoff": payoff, "maturity": "3m"}]}
    (row,) = ok(api.post(f"/v1/underlyings/{trained}/quotes", json=terms))["quotes"]
    expect(visit.panel("Piecewise price").locator("output")).to_have_text(f"{row['price']:.2f}")
    expect(visit.panel("Piecewise price")).to_contain_text(f"{-100 * row['price']:,.2f}")


def test_a_half_typed_spot_does_not_follow_the_user_to_the_view_before(visit, trained):
    page = visit.open(symbol=trained, maturity="1m")
    before = visit.chain()
    page.evaluate("import('/static/js/address.js').then((m) => m.go({...m.address(), maturity: '2m'}))")
    expect(visit.field("Maturities")).to_have_value("2m")
    visit.chain()
    visit.field("Spot").fill("1234")
    page.go_back()
    expect(visit.field("Maturities")).to_have_value("1m")
    assert visit.chain() == before
    assert "1234" not in page.url


def test_a_strike_is_shown_in_full_and_its_csv_is_of_the_answer_on_show(visit, api, symbol):
    api.upload(symbol, *random_walk(200), rate=0.04125)
    api.train(symbol, state="constant")
    page = visit.open(symbol=symbol, strike="100.03125", maturity="1m")
    assert visit.chain()[0][1] == 100.03125
    expect(page.locator(".stamp")).to_contain_text("4.125%")
    with page.expect_download():
        visit.button("Download CSV").click()
    # Named in full, so that a training or a change of rate in the meantime cannot alter the file.
    (asked,) = [url for url in visit.requested if "format=csv" in url]
    assert all(part in asked for part in ("version=1", "revision=1", "rate=0.04125", "spot=100"))
