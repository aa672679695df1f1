"""The sets of Greeks, the engine, and a marked or shifted volatility, on the page."""

import csv
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.browser import figure
from tests.support.service import ok

GRID = {"maturity": "3m", "strike": "2400"}


def assert_shown(text, value):
    """To the last digit shown, of which at least two are significant."""
    assert figure(text) == pytest.approx(value, abs=0.51 * 10.0 ** -len(text.rstrip("%").partition(".")[2]))
    assert figure(text) == pytest.approx(value, rel=0.05)


def assert_columns(visit, expected):
    """`expected` holds headings and values, in the order of the chain's one line, which may hold others too."""
    chain = visit.panel("Chain")
    expect(chain.get_by_role("columnheader", name=expected[0][0], exact=True).first).to_be_visible()
    headings = chain.locator("thead tr:last-child th:visible").all_inner_texts()
    cells = zip(headings, chain.locator("tbody td:visible").all_inner_texts(), strict=True)
    shown = [(name, text) for name, text in cells if name in dict(expected)]
    assert [name for name, _ in shown] == [name for name, _ in expected]
    for (_, text), (_, value) in zip(shown, expected, strict=True):
        assert_shown(text, value)


def saved_rows(visit):
    with visit.page.expect_download() as download:
        visit.button("Download CSV").click()
    return list(csv.DictReader(download.value.path().read_text().splitlines()))


def test_the_chain_shows_the_held_set_first_and_each_other_on_request(visit, api, trained):
    page = visit.open(symbol=trained, **GRID)
    call, put = api.quotes(trained, **GRID)["quotes"]
    sets = [
        (None, "For a risk report", {"Held delta": "held_delta", "Held gamma": "held_gamma"}, {"Vega": "vega"}),
        ("Vol responds", "For a hedge", {"Delta": "delta", "Gamma": "gamma"}, {"Vol decay": "vol_decay"}),
        ("Rates", "For financing", {"Rho": "rho", "Yield rho": "yield_rho"}, {}),
        ("Black-Scholes", "For comparing", {"BS delta": "bs_delta", "BS gamma": "bs_gamma"}, {"Vega": "vega"}),
    ]
    for choice, use, sides, middle in sets:
        if choice:
            visit.field("Greeks").select_option(label=choice)
        expect(visit.panel("Chain")).to_contain_text(use)
        parts = [(call, reversed(sides.items())), (put, middle.items()), (put, sides.items())]
        assert_columns(visit, [(heading, row[name]) for row, names in parts for heading, name in names])

    page.set_viewport_size({"width": 390, "height": 844})
    assert_columns(visit, [("Call Price", call["price"]), ("Vol", 100 * put["implied_vol"])])
    visit.field("Figure to show").select_option("bs_delta")
    visit.field("Greeks").select_option("held")
    assert_columns(visit, [("Call Held delta", call["held_delta"]), ("Put Held delta", put["held_delta"])])
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_mark_and_an_engine_reach_the_chain_and_its_csv_but_the_curves_are_not_simulated(visit, api, trained):
    page = visit.open(symbol=trained, **GRID)
    visit.chain()
    expect(visit.field("Engine")).to_be_hidden()
    visit.button("Vol and futures…").click()
    for name, value in {"Vol mark %": 30, "Vol shift": -2, "Paths": 8192}.items():
        visit.enter(name, value)
    visit.field("Engine").select_option("simulation")
    expect(page.locator(".stamp")).to_contain_text("vol marked at 30% · vol shifted by -2 points · simulated on 8,192")
    call, put = api.quotes(trained, **GRID, vol=0.3, vol_shift=-0.02, engine="simulation", paths=8192)["quotes"]
    pairs = [("Error", call["numerical_error"]), ("Price", call["price"])]
    assert_columns(visit, [*pairs, ("Price", put["price"]), ("Error", put["numerical_error"])])
    for saved, row in zip(saved_rows(visit), (call, put), strict=True):
        assert (saved["engine"], saved["vol"], saved["vol_shift"]) == ("simulation", "0.3", "-0.02")
        assert all(float(saved[name]) == row[name] for name in ("price", "held_gamma", "vol_decay", "yield_rho"))

    visit.requested.clear()
    page.reload()
    expect(visit.panel("Smiles").locator("canvas")).to_be_visible()
    expect(visit.field("Vol mark %")).to_be_visible()
    queries = [parse_qs(urlsplit(url).query) for url in visit.requested if "type=otm" in url]
    assert [(query.get("engine"), query["vol"], query["vol_shift"]) for query in queries] == [
        (None, ["0.3"], ["-0.02"])
    ] * 2
    expect(visit.panel("Smiles")).not_to_contain_text("simulated")

    visit.field("Engine").select_option("network")
    expect(visit.panel("Chain").get_by_role("columnheader", name="Error")).to_have_count(0)
    assert visit.chain()[0][0] == pytest.approx(call["price"], rel=0.02)


def test_a_simulated_barrier_shows_every_set_for_one_contract_and_for_the_position(visit, api, trained):
    market = {"engine": "simulation", "paths": 8192, "vol_shift": 0.02}
    visit.open(symbol=trained, **GRID, **market)
    expect(visit.panel("Chain")).to_be_visible()
    visit.tab("Payoffs")
    for name, value in {"Strike": "2500", "Barrier": "2800", "Quantity": "-10"}.items():
        visit.field(name).fill(value)
    visit.button("Price").click()
    payoff = {"kind": "barrier", "type": "call", "strike": 2500, "barrier": 2800, "direction": "up", "knock": "out"}
    contracts = [{"payoff": payoff, "maturity": "3m", "quantity": -10}]
    answer = ok(api.post(f"/v1/underlyings/{trained}/quotes", json={**market, "contracts": contracts}))
    (row,), panel = answer["quotes"], visit.panel("Barrier price")
    expect(panel).to_contain_text(f"Knock-out probability{100 * row['knock_out_probability']:.1f}%")

    sets = [
        ["held_delta", "held_gamma", "theta", "vega"],
        ["delta", "gamma", "theta", "vol_decay"],
        ["rho", "yield_rho"],
    ]
    whole = ["price", *dict.fromkeys(name for names in sets for name in names)]
    expected = [*(row[name] for names in sets for name in names), *(answer["total"][name] for name in whole)]
    for text, value in zip(panel.locator("h3 + dl dd").all_inner_texts(), expected, strict=True):
        assert_shown(text, value)
    (saved,) = saved_rows(visit)
    assert float(saved["held_delta"]) == row["held_delta"]
