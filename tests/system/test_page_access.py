"""API keys, the security policy, and the reference at /docs."""

import pytest
from playwright.sync_api import Error, expect

from tests.support.browser import Visit
from tests.support.service import Service, ok

KEY = "a-key-for-the-page-tests-0123456789"


def test_a_key_is_asked_for_and_never_enters_a_url(browser, tmp_path):
    with Service(tmp_path, worker=False, api_keys=KEY) as service:
        visit = Visit(browser, service.url)
        visit.expect_refusals(401)
        page = visit.open()
        for key in ("wrong", KEY):
            visit.button("Enter a key").click()
            with page.expect_response("**/v1/underlyings?*"):
                visit.enter("Key", key)
        expect(page.get_by_text("Drop a price history here")).to_be_visible()
        page.reload()
        expect(page.get_by_text("No underlyings yet")).to_be_visible()
        assert not [url for url in (page.url, *visit.requested) if KEY in url]
        assert page.evaluate("localStorage.length") == 0
        visit.close()


def test_the_browser_refuses_markup_from_a_string(visit):
    page = visit.open(view="upload")
    with pytest.raises(Error, match="TrustedHTML"):
        page.evaluate("document.body.innerHTML = '<b>bold</b>'")
    visit.faults[:] = [fault for fault in visit.faults if "TrustedHTML" not in fault]


@pytest.mark.parametrize("path", ["/", "/docs", "/static/index.html", "/static/js/main.js"])
def test_nothing_inline_or_foreign_may_load(api, path):
    response = api.get(path)
    directives = dict(each.split(" ", 1) for each in response.headers["content-security-policy"].split("; "))
    assert directives["default-src"] == directives["frame-ancestors"] == "'none'"
    assert directives["script-src"] == directives["style-src"] == directives["connect-src"] == "'self'"
    assert api.get(path, headers={"If-None-Match": response.headers["etag"]}).status_code == 304


@pytest.mark.parametrize("path", ["missing.js", "js", "%2e%2e/settings.py", "%00", "x" * 5000])
def test_only_the_pages_own_files_are_served(api, path):
    assert api.get(f"/static/{path}").status_code == 404


def test_the_reference_lists_every_route_and_calls_one_with_no_outside_request(visit, api, trained):
    page = visit.page
    page.goto(f"{visit.url}/docs")
    routes = sum(map(len, ok(api.get("/openapi.json"))["paths"].values()))
    expect(page.locator(".opblock")).to_have_count(routes)
    quotes = page.locator(".opblock-get").filter(has_text="/quotes")
    quotes.locator(".opblock-summary-control").click()
    expect(quotes.locator(".responses-table")).to_contain_text('"symbol": "EURUSD"')
    quotes.get_by_role("button", name="Try it out").click()
    quotes.get_by_placeholder("symbol").fill(trained)
    quotes.get_by_role("button", name="Execute").click()
    expect(quotes.locator(".live-responses-table")).to_contain_text(f'"symbol": "{trained}"')
