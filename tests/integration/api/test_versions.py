import numpy as np
import pytest

from tests.support.histories import random_walk, sp500
from tests.support.service import codes, eventually, ok, refused

PRICES, DATES = (each[-900:] for each in sp500())
CUT = 850
REPRODUCING = ("version", "revision", "as_of", "spot", "rate", "dividend_yield")


@pytest.fixture
def learned(api, symbol):
    """One version, learned from the prices before CUT."""
    api.upload(symbol, PRICES[:CUT], DATES[:CUT], rate=0.02)
    api.train(symbol, state="volatility")
    return symbol


def test_a_quote_straight_after_an_upload_waits_for_the_training(api, symbol):
    job = api.upload(symbol, *random_walk(300), train=True)["job"]
    answer = api.quotes(symbol)
    assert (answer["version"], answer["rate"]) == (1, 0)
    assert {"rate_not_set", "short_history"} <= codes(answer)
    done = api.job(job)
    assert (done["status"], done["progress"], done["result"]) == ("succeeded", 1, {"version": 1})


def test_past_its_wait_a_quote_answers_with_the_job(idle_api, symbol):
    job = idle_api.upload(symbol, PRICES, DATES, train=True)["job"]
    response = idle_api.get_quotes(symbol, wait=0.1)
    assert (response.status_code, response.json()["job"]["id"]) == (202, job["id"])
    assert (response.headers["Location"], response.headers["Retry-After"]) == (f"/v1/jobs/{job['id']}", "2")
    assert idle_api.start_training(symbol)["id"] == job["id"]
    assert ok(idle_api.delete(f"/v1/jobs/{job['id']}"))["status"] == "cancelled"
    refused(idle_api.get_quotes(symbol), 409, "no_model", "/models")


def test_new_closes_are_quoted_at_once_and_leave_earlier_quotes_alone(api, learned):
    before = api.quotes(learned)
    api.upload(learned, PRICES[CUT:], DATES[CUT:])
    after = api.quotes(learned)
    assert (after["version"], after["revision"], after["as_of"], after["spot"]) == (1, 2, "2018-12-31", PRICES[-1])
    earlier = api.quotes(learned, as_of=before["as_of"])["quotes"]
    assert [row["price"] for row in earlier] == pytest.approx([row["price"] for row in before["quotes"]], rel=1e-10)

    # Whether a repeated price proves to be a suspension must not reach back into the quote of its day.
    later = np.busday_offset(DATES[-1], np.arange(1, 21))
    api.upload(learned, [PRICES[-1]] * 2, later[:2])
    repeated = api.quote(learned)["price"]
    api.upload(learned, [PRICES[-1]] * 18, later[2:])
    assert api.quote(learned, as_of=str(later[1]))["price"] == pytest.approx(repeated, rel=1e-10)


def test_a_rescaled_history_keeps_its_version_and_its_smile(api, symbol):
    prices = PRICES.round(2)
    api.upload(symbol, prices[:CUT], DATES[:CUT], rate=0)
    api.train(symbol, state="level")
    before = api.quote(symbol)
    assert codes(api.upload(symbol, (prices[800:] / 7).round(2), DATES[800:])) == {"history_rescaled"}
    answer = api.quotes(symbol, strike="100%", maturity="3m", type="call", as_of=str(DATES[CUT - 1]))
    assert (answer["revision"], codes(answer)) == (2, set())
    assert answer["quotes"][0]["price"] == pytest.approx(before["price"] / 7, rel=1e-3)


def test_a_rewritten_history_leaves_the_old_version_on_its_last_fitting_revision(api, learned):
    api.upload(learned, PRICES[CUT : CUT + 5], DATES[CUT : CUT + 5])
    before = api.quotes(learned)
    api.upload(learned, [PRICES[500] * 1.01], DATES[500:501], mode="overwrite")
    stranded = api.quotes(learned)
    assert (stranded["revision"], stranded["quotes"]) == (2, before["quotes"])
    assert "history_rewritten" in codes(stranded)
    refused(api.get_quotes(learned, revision=3), 409, "revision_mismatch", "revision=1")

    # An upload retrains with the active version's settings.
    api.job(api.upload(learned, PRICES[CUT:], DATES[CUT:], train=True, rate=0.05)["job"], wait=120)
    fresh = api.quotes(learned)
    assert (fresh["version"], fresh["revision"], "history_rewritten" in codes(fresh)) == (2, 4, False)
    assert ok(api.get(f"/v1/underlyings/{learned}/models/2"))["settings"]["state"] == "volatility"
    again = api.quotes(learned, **{name: before[name] for name in REPRODUCING})
    assert again["quotes"] == before["quotes"]


def test_declaring_a_split_retrains_and_clears_its_warning(api, symbol):
    prices, dates = random_walk(600)
    api.upload(symbol, np.where(np.arange(600) < 300, 10 * prices, prices), dates, rate=0)
    api.train(symbol, state="constant")
    assert "suspected_split" in codes(api.quotes(symbol))
    changed = ok(api.patch(f"/v1/underlyings/{symbol}", json={"splits": [{"date": str(dates[300]), "ratio": 10}]}))
    assert api.job(changed["job"], wait=120)["result"] == {"version": 2}
    assert "suspected_split" not in codes(api.quotes(symbol))
    # 600 moves give the volatility to about 0.6 points.
    assert api.quote(symbol)["implied_vol"] == pytest.approx(0.2, abs=0.02)


def test_pinning_rolls_back_and_is_logged(api, learned):
    route = f"/v1/underlyings/{learned}/models"
    first = api.quotes(learned)["quotes"]
    assert ok(api.put(f"{route}/active", content='{"version": 1}')) == {"version": 1, "pinned": True}
    assert api.train(learned, state="volatility") == 2
    assert api.quotes(learned)["version"] == 1
    assert api.quotes(learned, version=2)["quotes"] == first, "the same data, settings and seed"
    assert [(item["version"], item["active"]) for item in ok(api.get(route))["items"]] == [(2, False), (1, True)]
    refused(api.put(f"{route}/active", json={"version": 3}), 404, "unknown_version", 3)
    assert ok(api.delete(f"{route}/active")) == {"version": 2, "pinned": False}
    log = ok(api.get(f"{route}/active/log"))["items"]
    assert [(item["version"], item["reason"]) for item in log] == [(2, "unpinned"), (1, "pinned"), (1, "trained")]
    assert log[0]["at"] > log[2]["at"]


def test_a_version_shows_what_it_learned_from(api, symbol):
    api.upload(symbol, PRICES, DATES, last_price=25)
    api.train(symbol, since=str(DATES[100]), until=str(DATES[700]), seed=7, state="constant")
    version = ok(api.get(f"/v1/underlyings/{symbol}/models/1"))
    assert (version["state"], version["seed"], version["revision"]) == ("constant", 7, 1)
    assert version["learned_from"] == {"first": str(DATES[100]), "last": str(DATES[700]), "moves": 600}
    assert version["loss_curves"]
    assert version["diagnostics"]
    policy = ok(api.get(f"/v1/underlyings/{symbol}/models/1/policy"))
    assert [step["date"] for step in policy["path"]] == DATES[100:701].astype(str).tolist()
    assert [step["wealth"] * step["kernel"] for step in policy["path"]] == pytest.approx([1] * 601)
    assert policy["curve"][0]["spot"] < 25 * PRICES[700] / PRICES[-1] < policy["curve"][-1]["spot"]
    assert api.quotes(symbol)["spot"] == 25
    assert api.quote(symbol, as_of=str(DATES[0]))["price"] > 0


def test_a_history_without_dates_is_quoted_without_them(api, symbol):
    api.upload(symbol, PRICES, steps_per_year=250)
    api.train(symbol, state="constant")
    row = api.quote(symbol, maturity="6m")
    assert (api.quotes(symbol)["as_of"], row["expiry"], row["steps"], row["years"]) == (None, None, 125, 0.5)
    refused(api.get_quotes(symbol, as_of="2018-01-02"), 422, "bad_as_of", "without dates")
    refused(api.post(f"/v1/underlyings/{symbol}/models", json={"until": "2018-01-02"}), 422, "no_dates")


def test_a_history_that_cannot_be_learned_fails_its_job_and_keeps_the_active_version(api, learned):
    job = api.job(api.start_training(learned, since=str(DATES[CUT - 20])), wait=60)
    assert (job["status"], job["error"]["code"]) == ("failed", "cannot_learn")
    assert f"With since={DATES[CUT - 20]} there are 20 prices" in job["error"]["detail"]
    job = api.job(api.upload(learned, [5.0] * 900, DATES, mode="replace", train=True)["job"], wait=60)
    assert "constant" in job["error"]["detail"]
    assert api.quotes(learned)["version"] == 1


def test_a_quote_tells_why_the_first_training_failed(api, symbol):
    api.upload(symbol, [5.0] * 200, steps_per_year=252, train=True)
    refused(api.get_quotes(symbol), 409, "no_model", "constant")


def test_a_running_job_reports_progress_and_can_be_cancelled(api, symbol):
    api.upload(symbol, PRICES, DATES)
    slow = {"method": "paper", "paper": {"episodes": 10_000}}
    job = api.start_training(symbol, **slow)
    running = eventually(lambda: (now := api.job(job))["progress"] > 0 and now)
    assert (running["status"], running["stage"] in ("queued", "starting")) == ("running", False)
    api.delete(f"/v1/jobs/{job['id']}")
    assert api.train(symbol, state="constant") == 1
    assert api.job(job)["status"] == "cancelled"


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ({"method": "garch"}, "spliced"),
        ({"paper": {"preset": "cir"}}, '"method": "paper"'),
        ({"method": "paper", "state": "volatility"}, "level"),
        ({"since": "2018-01-02", "until": "2017-01-02"}, "Swap"),
        ({"seed": -1}, "seed"),
        ([], "The body"),
    ],
)
def test_bad_training_settings_are_refused(api, trained, body, named):
    refused(api.post(f"/v1/underlyings/{trained}/models", json=body), 422, "invalid_request", named)
