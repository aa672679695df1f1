"""What the page does with a file that needs a word from its user. Short histories keep these free of training."""

import re
from urllib.parse import quote

import numpy as np
from playwright.sync_api import expect

from tests.support.browser import price_file
from tests.support.histories import random_walk
from tests.support.service import ok


def stored_prices(api, symbol):
    return ok(api.get(f"/v1/underlyings/{quote(symbol)}/history"))["prices"]


def test_ambiguities_are_answered_in_place(visit, api, symbol):
    page = visit.open(view="upload")
    visit.expect_refusals(422)
    visit.drop(f"{symbol}.csv", "Date,Gold,Silver\n01/02/2024,2050,23\n02/03/2024,2070,24\n05/04/2024,2300,27\n")
    choices = page.get_by_role("alert").get_by_role("button").filter(has_text=re.compile("Silver|Day, month"))
    for _ in range(2):
        expect(choices).to_be_enabled()
        expect(visit.button("Store and train")).to_be_disabled()
        choices.click()
        expect(page.locator(".slot")).to_have_attribute("data-state", "ready")
    visit.button("Store and train").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(symbol)
    assert stored_prices(api, symbol)[-1].items() >= {"date": "2024-04-05", "price": 27, "close": 27}.items()


def test_a_choice_that_the_form_has_no_field_for_keeps_its_written_cure(visit, symbol):
    problem = {"code": "ambiguous", "detail": "Two fit. Send table=1.", "parameter": "table", "choices": [1, 2]}
    page = visit.open(view="upload")
    visit.expect_refusals(422)
    page.route("**/history?*", lambda route: route.fulfill(status=422, json=problem))
    visit.drop(f"{symbol}.csv", "1\n2\n")
    expect(page.get_by_role("alert")).to_contain_text("Send table=1.")
    expect(page.get_by_role("alert").get_by_role("button")).to_have_count(0)


def test_a_contradiction_offers_the_modes(visit, api, symbol):
    prices, dates = random_walk(40)
    api.upload(symbol, prices, dates)
    page = visit.open(symbol=symbol, view="history")
    visit.expect_refusals(409)
    visit.drop("late.csv", price_file([*prices[-3:-1], 103], dates[-3:]))
    expect(page.get_by_role("alert")).to_contain_text(str(dates[-1]))
    visit.button("Let the file win on its dates").click()
    visit.button("Store and train").click()
    expect(page.get_by_text("Too short to learn from")).to_be_visible()
    stored = stored_prices(api, symbol)
    assert (len(stored), stored[-1]["price"]) == (40, 103)


def test_a_cure_adds_to_the_stored_lists_and_can_be_undone(visit, api, symbol):
    prices, dates = random_walk(90)
    prices[:30] *= 10
    prices[60] *= 100
    api.upload(symbol, prices, dates)
    page, path = visit.open(symbol=symbol, view="history"), f"/v1/underlyings/{symbol}"
    expect(visit.field("Split ratio")).to_have_value("10")
    # A colleague's change, made after the page was drawn.
    ok(api.patch(path, json={"excluded_dates": [str(dates[5])]}))
    visit.button("Exclude it").click()
    expect(visit.button("Exclude it")).to_have_count(0)
    visit.button("Declare the split").click()
    expect(page.get_by_role("list", name="Warnings")).to_have_count(0)
    underlying = ok(api.get(path))
    assert underlying["excluded_dates"] == [str(dates[5]), str(dates[60])]
    assert underlying["splits"] == [{"date": str(dates[30]), "ratio": 10}]

    visit.button(f"Undo {dates[60]}").click()
    expect(visit.button("Exclude it")).to_be_visible()
    assert ok(api.get(path))["excluded_dates"] == [str(dates[5])]


def test_the_split_on_offer_does_not_depend_on_the_warnings_wording(visit, api, symbol):
    prices, dates = random_walk(90)
    prices[:30] /= 10
    api.upload(symbol, prices, dates)
    path = f"/v1/underlyings/{symbol}"
    reworded = ok(api.get(path))
    reworded["warnings"][0]["message"] = "This looks like a reverse split."
    visit.page.route(f"**{path}", lambda route: route.fulfill(json=reworded), times=1)
    page = visit.open(symbol=symbol, view="history")
    expect(page.get_by_text("This looks like a reverse split.")).to_be_visible()
    visit.button("Declare the split").click()
    expect(visit.button(f"Undo {dates[30]}")).to_be_visible()
    assert ok(api.get(path))["splits"] == [{"date": str(dates[30]), "ratio": 0.1}]


def test_a_history_without_dates_is_asked_for_its_frequency(visit, symbol):
    visit.open(view="upload")
    visit.expect_refusals(422)
    visit.drop(f"{symbol}.csv", "close\n" + "\n".join(np.char.mod("%.2f", random_walk(30)[0])))
    visit.button("52 prices a year").click()
    expect(visit.panel("How the file is read").locator("canvas")).to_be_visible()


def test_hostile_symbols_file_names_and_cells_stay_text(visit, api):
    markup = "<img src=x onerror=alert(1)>"
    symbol = f"{markup}\"'&#?%20"
    page = visit.open(view="upload")
    visit.expect_refusals(422)
    visit.drop(f"{markup}.csv", f"Date,{markup},<b>b\n2024-01-02,1,3\n2024-01-03,1.01,3.1\n2024-01-04,1.02,3.2\n")
    expect(page.get_by_text(f"{markup}.csv")).to_be_visible()
    visit.field("Symbol").fill(symbol)
    visit.button(markup).click()
    expect(visit.panel("How the file is read")).to_contain_text(markup)
    visit.button("Store and train").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(symbol)

    visit.tab("History")
    page.reload()
    expect(visit.panel("Revisions")).to_contain_text(markup)
    expect(page.locator("#sidebar [aria-current] bdi")).to_have_text(symbol)
    expect(page.locator("img")).to_have_count(1)
    assert len(stored_prices(api, symbol)) == 3

    visit.button("Delete underlying").click()
    visit.button("Delete for good").click()
    expect(page.locator("#sidebar").get_by_text(symbol)).to_have_count(0)
    assert api.get(f"/v1/underlyings/{quote(symbol)}").status_code == 404
