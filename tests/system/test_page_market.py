"""A market's tables on the page: entering them, quoting in them, and seeing them on the term structure."""

import csv
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.browser import figure
from tests.support.histories import random_walk
from tests.support.service import new_symbol, ok

GRID = {"maturity": "3m", "strike": "100"}
MARKUP = '<i>a, "b"</i>'
CURVE = [{"maturity": "1m", "rate": 0.02}, {"maturity": "1.5", "rate": 0.05}]
UNSET = dict.fromkeys(["rate_curve", "yield_curve", "dividends", "events", "currency"])


def change(api, symbol, **settings):
    ok(api.patch(f"/v1/underlyings/{symbol}", json=settings, params={"train": False}))


def stored(api, symbol):
    return ok(api.get(f"/v1/underlyings/{symbol}"))


@pytest.fixture(scope="module")
def learned(api):
    """Its last close is 100, on Friday 2024-06-28."""
    api.upload(symbol := new_symbol(), *random_walk(), rate=0.01)
    api.train(symbol)
    return symbol


@pytest.fixture
def stock(api, learned):
    change(api, learned, **UNSET, price_limit=None)
    return learned


def editor(visit):
    return visit.page.get_by_role("dialog")


def text_box(visit):
    return visit.field("Type, paste or drop a table")


def save(visit, label="Save"):
    editor(visit).get_by_role("button", name=label).click()
    expect(editor(visit)).to_have_count(0)


def queries(visit):
    return [parse_qs(urlsplit(url).query) for url in visit.requested if "/quotes?" in url]


def test_a_pasted_table_is_refused_by_its_line_then_saved_as_shown_and_cleared(visit, api, stock):
    visit.expect_refusals(422)
    visit.open(symbol=stock, view="history")
    visit.button("Add dividends").click()
    text_box(visit).fill("2024-09-03, 0.5\n2024-12-03, half")
    expect(editor(visit).get_by_role("alert")).to_contain_text("'half' (line 2) is not a number. Correct it")
    expect(editor(visit).get_by_role("button", name="Save")).to_be_disabled()

    text_box(visit).fill("Ex-date\tAmount\n03/08/2024\t0.5\n03/12/2024\t0.55")
    editor(visit).get_by_role("button", name="Day, month, year").click()
    expect(text_box(visit)).to_have_value("ex-date, amount\n2024-08-03, 0.5\n2024-12-03, 0.55\n")
    editor(visit).get_by_role("button", name="Save").click()
    expect(editor(visit).get_by_role("alert")).to_contain_text("2024-08-03, a Saturday, is no trading day")

    text_box(visit).fill("2024-09-03, 0.5")
    save(visit)
    assert stored(api, stock)["dividends"] == [{"date": "2024-09-03", "amount": 0.5}]

    visit.button("Edit dividends").click()
    visit.button("Clear").click()
    expect(editor(visit)).to_contain_text("This removes 1 entry")
    save(visit)
    expect(visit.button("Add dividends")).to_be_visible()
    assert stored(api, stock)["dividends"] == []


def test_a_dropped_file_gives_the_symbols_rows_and_a_colleagues_change_is_not_overwritten(visit, api, stock):
    visit.open(symbol=stock, view="history")
    visit.button("Add events").click()
    visit.drop("all.csv", f"ticker,date\nOTHER,2024-07-10\n{stock},2024-07-24\n", on="dialog")
    expect(text_box(visit)).to_have_value("date, kind, move\n2024-07-24, earnings\n")
    change(api, stock, events=[{"date": "2024-08-01"}])
    editor(visit).get_by_role("button", name="Save").click()
    expect(editor(visit).get_by_role("alert")).to_contain_text("changed meanwhile")
    assert [each["date"] for each in stored(api, stock)["events"]] == ["2024-08-01"]


def test_the_text_of_a_stored_table_reads_back_as_the_same_table(visit, api, stock):
    events = [{"date": "2024-07-24", "kind": MARKUP, "move": 0.07}, {"date": "2024-08-01"}]
    change(api, stock, events=events, rate_curve=CURVE)
    before = stored(api, stock)
    page = visit.open(symbol=stock, view="history")
    for name in ("events", "rate_curve"):
        visit.button(f"Edit {name.replace('_', ' ')}").click()
        with page.expect_response(f"**/tables/{name}*") as read:
            text_box(visit).fill(text_box(visit).input_value() + "\n")
        assert read.value.json() == {"rows": before[name], "warnings": []}
        visit.button("Cancel").click()


def test_a_stored_curve_is_overridden_only_by_a_typed_rate_and_a_frozen_link_outlives_it(visit, api, stock):
    change(api, stock, rate_curve=CURVE, yield_curve=CURVE[:1])
    page = visit.open(symbol=stock, **GRID)
    expected = pytest.approx(api.quote(stock, **GRID)["price"], abs=1e-3)
    assert visit.chain()[0][0] == expected
    stamp = page.locator(".stamp")
    expect(stamp).to_contain_text("rate from the stored curve · yield from the stored curve")
    expect(visit.field("Rate %")).to_have_attribute("placeholder", "curve")
    visit.field("Rate %").press("ArrowUp")
    with page.expect_download():
        visit.button("Download CSV").click()
    assert not any(query.keys() & {"rate", "dividend_yield"} for query in queries(visit))

    frozen = page.get_by_role("link", name="Freeze these numbers").get_attribute("href")
    visit.enter("Rate %", 0)
    expect(stamp).to_contain_text("rate 0%, in place of the stored curve")
    change(api, stock, **UNSET)
    page.goto(f"{visit.url}/{frozen}")
    assert visit.chain()[0][0] == expected


def test_futures_reach_the_chain_its_curves_and_a_payoff_and_move_with_the_spot(visit, api, stock):
    page = visit.open(symbol=stock, maturity="2024-09-20", strike="100")
    visit.chain()
    visit.button("Vol and futures…").click()
    visit.button("Futures").click()
    text_box(visit).fill("Expiry\tSettle\n2024-09-20\t98\n2024-12-20\t97")
    visit.requested.clear()
    save(visit, "Use")
    expect(visit.panel("Chain")).to_contain_text("forward 98.000")
    expect(page.locator(".stamp")).to_contain_text("from 2 futures prices")
    assert [query["forwards"] for query in queries(visit)] == [["2024-09-20:98,2024-12-20:97"]] * 3
    visit.button("Spot up 1%").click()
    expect(visit.panel("Chain")).to_contain_text("forward 98.980")

    visit.tab("Payoffs")
    visit.field("Payoff").select_option("vanilla")
    visit.field("Maturity").fill("2024-12-20")
    visit.button("Price").click()
    expect(visit.panel("Vanilla price")).to_contain_text("Forward97.970")
    with page.expect_download() as download:
        visit.button("Download CSV").click()
    (row,) = csv.DictReader(download.value.path().read_text().splitlines())
    assert figure(row["forward"]) == pytest.approx(97.97)


def test_the_term_structure_is_quoted_either_side_of_an_event_beyond_the_chain(visit, api, stock):
    events, dividends = [{"date": "2024-07-22", "kind": MARKUP, "move": 0.08}], [{"date": "2024-07-02", "amount": 0.5}]
    change(api, stock, events=events, dividends=dividends, currency="<b>$")
    page = visit.open(symbol=stock, maturity="2w", strike="100")
    expect(visit.panel("Term structure").get_by_role("listitem")).to_have_text(
        ["ex-dividend 0.50 <b>$ on 2024-07-02", f"{MARKUP} ±8.0% (stated) on 2024-07-22"]
    )
    expect(page.locator(".stamp")).to_contain_text("Spot 100.00 <b>$")
    assert {"2024-07-02", "2024-07-19", "2024-07-22"} < set(queries(visit)[-1]["maturity"][0].split(","))
    page.set_viewport_size({"width": 390, "height": 844})
    page.wait_for_function("() => document.documentElement.scrollWidth === 390")


def test_dates_that_have_run_out_are_offered_for_review(visit, api, stock):
    dates = ["2024-07-10", "2024-08-07", "2024-09-04", "2024-10-02", "2024-10-30", "2024-11-27"]
    events = [*({"date": day, "kind": "sales", "move": 0.03} for day in dates), {"date": "2024-12-02", "move": 0.05}]
    change(api, stock, events=events, dividends=[{"date": day, "amount": 0.25} for day in dates])
    page = visit.open(symbol=stock, **GRID)
    for title, name, line in [("Events", "events", "sales, 3%"), ("Dividends", "dividends", "0.25")]:
        before, warning = stored(api, stock)[name], page.get_by_role("listitem").filter(has_text=f"{title} run out")
        warning.get_by_role("button", name="Review").click()
        assert f"\n2025-01-22, {line}\n" in text_box(visit).input_value()
        assert stored(api, stock)[name] == before
        save(visit)
        expect(visit.panel("Chain")).to_be_visible()
        expect(warning).to_have_count(0)
        assert all(each in stored(api, stock)[name] for each in before)


def test_the_curves_are_simulated_where_a_price_limit_leaves_no_network(visit, api, stock):
    change(api, stock, price_limit=0.1)
    page = visit.open(symbol=stock, maturity="1w,2w,3w,1m", strike="100", paths=1000)
    expect(visit.panel("Smiles")).to_contain_text("simulated")
    expect(visit.panel("Term structure").locator("canvas")).to_be_visible()
    expect(page.locator(".stamp")).to_contain_text("price limit 10%")
    visit.tab("History")
    expect(visit.field("Price limit %")).to_have_value("10")
    visit.enter("Currency", "CNY")
    expect(page.locator("#toast")).to_contain_text("Saved")
    assert [stored(api, stock)[name] for name in ("currency", "price_limit")] == ["CNY", 0.1]
