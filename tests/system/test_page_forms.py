"""The forms follow the OpenAPI document, so a new method or kind of payoff needs no change to the page."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import figure
from tests.support.histories import random_walk
from tests.support.service import ok


@pytest.fixture
def schemas(visit, api):
    """What a test adds to these is what the page reads."""
    document = ok(api.get("/openapi.json"))
    visit.page.route("**/openapi.json", lambda route: route.fulfill(json=document))
    return document["components"]["schemas"]


def posted(visit, path, button):
    """The body that a button sends."""
    with visit.page.expect_request(lambda request: request.method == "POST" and path in request.url) as sent:
        visit.button(button).click()
    return sent.value.post_data_json


def test_a_new_kind_gets_a_field_for_each_of_its_terms(visit, schemas, trained):
    terms = {
        "kind": {"type": "string", "const": "corridor"},
        "lower": {"type": "number"},
        "resets": {"type": "integer", "default": 4},
        "style": {"type": "string", "enum": ["daily", "final"], "default": "final"},
        "memory": {"type": "boolean", "default": False},
        "pay_dates": {"anyOf": [{"type": "array", "items": {"type": "string", "format": "date"}}, {"type": "null"}]},
        "steps_down": {"type": "array", "items": {"type": "number"}},
    }
    schemas["Corridor"] = {"description": "Pays <b>above</b> `lower`.", "properties": terms, "required": ["lower"]}
    kinds = schemas["Contract"]["properties"]["payoff"]["discriminator"]["mapping"]
    kinds["corridor"] = "#/components/schemas/Corridor"
    page = visit.open(symbol=trained, view="payoffs")
    visit.expect_refusals(422)
    visit.field("Payoff").select_option("corridor")
    expect(page.get_by_text("Pays <b>above</b> “lower”.")).to_be_visible()
    visit.button("Price").click()
    expect(page.get_by_role("alert")).to_contain_text("Lower is empty")

    for name, value in {"Lower": "2400", "Pay dates": "2019-02-01, 2019-03-01", "Steps down": "[1, 0.95]"}.items():
        visit.field(name).fill(value)
    visit.field("Memory").select_option("true")
    assert posted(visit, "/quotes", "Price")["contracts"][0]["payoff"] == {
        "kind": "corridor",
        "lower": 2400,
        "style": "final",
        "memory": True,
        "pay_dates": ["2019-02-01", "2019-03-01"],
        "steps_down": [1, 0.95],
    }


def test_a_kind_that_the_page_has_no_hints_for_is_priced_in_full(visit, api, trained):
    page = visit.open(symbol=trained, view="payoffs")
    page.evaluate("import('/static/js/payoff-kinds.js').then((m) => delete m.HINTS.digital)")
    visit.field("Payoff").select_option("digital")
    visit.field("Strike").fill("2600")
    visit.button("Price").click()
    contract = {"payoff": {"kind": "digital", "type": "call", "strike": 2600}, "maturity": "3m"}
    (row,) = ok(api.post(f"/v1/underlyings/{trained}/quotes", json={"contracts": [contract]}))["quotes"]
    assert figure(visit.panel("Digital price").locator("output").inner_text()) == pytest.approx(row["price"], rel=1e-5)
    expect(visit.panel("Payoff diagram")).to_have_count(0)


def test_every_kind_has_first_values_that_the_service_takes(visit, trained):
    """No network is waited for: a request that is accepted is proof enough."""
    page = visit.open(symbol=trained, view="payoffs", maturity=0)
    expect(visit.field("Payoff")).to_have_value("barrier")
    for kind in page.evaluate("import('/static/js/payoff-kinds.js').then((m) => Object.keys(m.HINTS))"):
        visit.field("Payoff").select_option(kind)
        visit.button("Price").click()
        expect(visit.panel(f"{kind.capitalize()} price")).to_be_visible()
        expect(visit.panel("Payoff diagram").locator("canvas")).to_be_visible()


def test_each_method_is_offered_with_its_own_choices(visit, schemas, api, symbol):
    training = schemas["TrainingRequest"]["properties"]
    training["method"]["enum"].append("third")
    training["third"] = {"properties": {"tails": {"type": "string", "enum": ["thin", "fat"], "default": "fat"}}}
    api.upload(symbol, *random_walk(20))
    page = visit.open(symbol=symbol, view="models")
    page.route("**/models", lambda route: route.fulfill(status=202, json={}))
    for method, own in [("third", {"tails": "fat"}), ("paper", {"value_network": "v0"}), ("spliced", None)]:
        visit.field("Method").select_option(method)
        expect(visit.button("Train a new version")).to_be_enabled()
        sent = posted(visit, "/models", "Train a new version")
        assert sent == {"method": method, "state": "auto", "bars": "auto"} | ({method: own} if own else {})
