"""Curves, futures, dividends, events and limits through the API: what is stored, learned, refused and warned of."""

from datetime import date

import numpy as np
import pytest

from tests.support.contracts import contract, post, rows, sheet
from tests.support.histories import random_walk, sp500
from tests.support.service import codes, new_symbol, ok, refused

CLOSES, DATES = sp500()
CURVE = [{"maturity": "3m", "rate": 0.01}, {"maturity": "1y", "rate": 0.05}, {"maturity": "30y", "rate": 0.04}]
DIVIDEND, EVENT = {"date": "2019-02-15", "amount": 50}, {"date": "2019-01-15", "kind": "vote", "move": 0.05}
CALL = contract("vanilla", "3m", type="call", strike=2500)
PAST = np.arange(40, 1260, 63)


def patch(api, symbol, train=False, **settings):
    return api.patch(f"/v1/underlyings/{symbol}", json=settings, params={"train": train})


@pytest.fixture(scope="module")
def index(api):
    """Tests set its market as they need it, and add no price."""
    symbol = new_symbol()
    api.upload(symbol, CLOSES[-800:], DATES[-800:], rate=0.03, calendar="XNYS")
    api.train(symbol, state="volatility")
    return symbol


@pytest.fixture(autouse=True)
def cleared(request):
    yield
    if "index" in request.fixturenames:
        empty = dict.fromkeys(("rate_curve", "yield_curve", "dividends", "events", "dividend_yield", "price_limit"))
        ok(patch(request.getfixturevalue("api"), request.getfixturevalue("index"), holidays=None, rate=0.03, **empty))


def earnings_history():
    """Moves of 1.2% a day, and of 6% on each of twenty days of earnings but the last, which moves 30%."""
    closes, dates = random_walk(1260)
    logs = np.diff(np.log(closes), prepend=np.log(closes[0]))
    logs[PAST] = 0.06 * (-1) ** np.arange(20)
    logs[PAST[-1]] = -0.3
    return 100 * np.exp(logs.cumsum()), dates


@pytest.fixture(scope="module")
def share(api):
    symbol, (closes, dates) = new_symbol(), earnings_history()
    (suggestion,) = (
        each for each in api.upload(symbol, closes, dates, rate=0)["warnings"] if each["code"] == "events_suggested"
    )
    assert set(suggestion["dates"]) == set(map(str, dates[PAST]))
    events = [{"date": str(day)} for day in (*dates[PAST], "2024-08-27")]
    changed = ok(patch(api, symbol, events=events))
    assert (changed["history"]["revision"], "events_suggested" in codes(changed)) == (2, False)
    api.train(symbol, state="volatility")
    return symbol


def test_curves_and_what_is_to_come_need_no_revision_and_no_training(api, index):
    before = ok(api.get(f"/v1/underlyings/{index}"))
    tables = {"rate_curve": CURVE, "dividends": [{"date": "2018-06-15", "amount": 9}, DIVIDEND], "events": [EVENT]}
    changed = ok(patch(api, index, train=True, currency="USD", **tables))
    assert (changed["history"], changed["job"]) == (before["history"], None)
    assert {name: changed[name] for name in tables} == tables
    assert before["market"] != changed["market"] == ok(patch(api, index, **tables))["market"]
    answer = api.quotes(index, strike=2500, maturity="3m", type="call")
    assert (answer["rate"], answer["dividend_yield"], answer["currency"]) == (None, 0, "USD")
    assert [each["kind"] for each in answer["ahead"]] == ["vote", "dividend"]
    (row,) = answer["quotes"]
    assert row["discount_factor"] == pytest.approx(np.exp(-0.01 * row["years"]), rel=1e-12)
    assert row["forward"] * row["discount_factor"] == pytest.approx(
        CLOSES[-1] - 50 * np.exp(-0.01 * 46 / 365), rel=1e-12
    )
    assert api.quotes(index, rate=0.07)["rate"] == 0.07
    assert "curve_in_use" in codes(ok(patch(api, index, rate=0.02)))


def test_an_answer_is_reproduced_after_its_settings_and_holidays_change(api, index):
    ok(patch(api, index, rate_curve=CURVE, dividends=[DIVIDEND], events=[EVENT]))
    then = sheet(api, index, CALL, yield_curve=CURVE[:1])
    ok(patch(api, index, rate_curve=None, dividends=[], events=None, holidays=["2019-01-08"]))
    assert rows(api, index, CALL)[0]["steps"] == then["quotes"][0]["steps"] - 1
    assert rows(api, index, CALL, market=then["market"], yield_curve=then["yield_curve"]) == then["quotes"]
    assert rows(api, index, CALL, revision=then["revision"])[0]["steps"] == then["quotes"][0]["steps"]
    for unknown in ("999", "1-0123456789ab"):
        refused(api.get_quotes(index, market=unknown), 404, "unknown_market", index)


def test_futures_prices_replace_the_yield_and_the_dividends_and_delta_holds_their_yield(api, index):
    ok(patch(api, index, dividend_yield=0.02, dividends=[DIVIDEND]))
    answer = api.quotes(
        index, strike=1000, type="call", maturity="1m,2019-06-21,1y", forwards="1m:2480,2019-06-21:2400"
    )
    assert [row["forward"] for row in answer["quotes"][:2]] == pytest.approx([2480, 2400], rel=1e-12)
    assert (answer["dividend_yield"], answer["ahead"], "beyond_forwards" in codes(answer)) == (None, [], True)
    near = answer["quotes"][0]
    assert near["held_delta"] == pytest.approx(near["discount_factor"] * 2480 / CLOSES[-1], rel=1e-3)


def test_an_ex_dates_fall_or_an_events_move_in_a_live_spot_is_no_move_of_the_state(api, index):
    day, close = {"as_of": "2019-01-02", "maturity": "1m"}, CLOSES[-1]
    calm, fallen = (api.quote(index, spot=close - fall, **day)["implied_vol"] for fall in (0, 200))
    assert fallen > 1.1 * calm
    for table in ({"dividends": "2019-01-02:200"}, {"events": "2019-01-02:0.05"}):
        assert api.quote(index, spot=close - 200, **day, **table)["implied_vol"] == pytest.approx(calm, rel=1e-6)
    assert api.quotes(index, dividends="2019-01-02:200", **day)["spot"] == close - 200
    held = [
        api.quotes(index, spot=close - 200, as_of=each, events="2019-01-02:0.05")
        for each in ("2019-01-02", "2019-01-03")
    ]
    assert ["state_held" in codes(each) for each in held] == [False, True]
    assert "as_of_behind" in codes(api.quotes(index, spot=close - 200, dividends="2019-01-02:200"))


def test_a_past_dividend_is_added_back_only_to_prices_that_fell_by_it(api, index):
    symbol, dividends = index, [{"date": str(DATES[-1]), "amount": 0.15 * CLOSES[-2]}]
    adjusted = api.quote(symbol)
    assert api.quote(symbol, dividends=f"{DATES[-1]}:{dividends[0]['amount']}") == adjusted
    symbol = new_symbol()
    api.upload(symbol, CLOSES[-400:-1], DATES[-400:-1], rate=0.03)
    api.train(symbol, state="volatility")
    api.upload(symbol, CLOSES[-400:], DATES[-400:])
    due = api.quote(symbol)["implied_vol"]
    api.upload(symbol, [0.85 * CLOSES[-1]], DATES[-1:], mode="overwrite")
    assert api.quote(symbol)["implied_vol"] > 1.2 * due
    ok(patch(api, symbol, dividends=dividends))
    assert api.quote(symbol)["implied_vol"] == pytest.approx(due, rel=1e-9)


def test_a_maturity_in_years_keeps_the_day_of_an_event_that_falls_after_its_date(api, index):
    asked = {"as_of": "2018-12-21", "maturity": 0.003}
    for engine in ("network", "simulation"):
        assert api.quote(index, **asked, engine=engine, events="2018-12-24:0.08") == api.quote(
            index, **asked, engine=engine
        )


def test_past_events_are_kept_out_of_ordinary_days_and_size_the_next(api, share):
    answer = api.quotes(share, strike="100%", type="call", maturity="2024-08-26,2024-08-27")
    (before, after), (event,) = answer["quotes"], answer["ahead"]
    assert before["implied_vol"] == pytest.approx(0.2, rel=0.15)
    variances = [each["implied_vol"] ** 2 * each["years"] for each in (before, after)]
    assert variances[1] - variances[0] == pytest.approx(event["move"] ** 2, rel=0.1)
    assert event["past_events"] == 20
    assert event["move_interval"][0] < event["move"] < event["move_interval"][1]
    assert not codes(answer) & {"events_suggested", "few_past_events", "events_run_out", "events_changed"}


def test_a_past_quote_learns_no_size_from_a_later_event(api, share):
    dates = earnings_history()[1]
    eve, day = (api.quotes(share, as_of=str(dates[PAST[-1] + each]), maturity="4m")["ahead"][0] for each in (-1, 0))
    assert (eve["past_events"], day["past_events"]) == (19, 20)
    assert eve["move"] == pytest.approx(0.06, rel=0.05)
    assert day["move"] > 0.09


def test_events_that_are_missing_or_unknown_are_warned_of(api, share):
    (missing,) = (each for each in api.quotes(share, maturity="9m")["warnings"] if each["code"] == "events_run_out")
    assert [date.fromisoformat(each).month for each in missing["dates"]] == [11, 2]
    answer = api.quotes(share, maturity="1m", events="2024-07-10::trial")
    assert "few_past_events" in codes(answer)
    assert (answer["ahead"][0]["move"], answer["quotes"]) == (None, api.quotes(share, maturity="1m")["quotes"])
    assert "events_changed" in codes(api.quotes(share, events="2024-01-10"))


def test_dividends_that_stop_or_double_a_yield_are_warned_of(api, index):
    paid = "2018-06-15:12,2018-09-14:12,2018-12-14:12,2019-03-15:12"
    assert not codes(api.quotes(index, maturity="3m", dividends=paid)) & {"dividends_run_out", "yield_and_dividends"}
    assert "dividends_run_out" in codes(api.quotes(index, maturity="1y", dividends=paid))
    assert "yield_and_dividends" in codes(api.quotes(index, maturity="3m", dividends=paid, dividend_yield=0.02))
    assert "curve_expired" in codes(api.quotes(index, rate_curve="2018-06-15:0.01"))


def test_a_price_limit_is_simulated_until_a_version_has_learned_it(api, symbol):
    api.upload(symbol, *random_walk(500, volatility=0.8), rate=0.02)
    api.train(symbol, state="constant")
    asked = {"strike": "93.9%,100%,106.1%", "maturity": "1bd,21bd", "type": "otm"}
    free = api.quotes(symbol, **asked)["quotes"]
    assert ok(patch(api, symbol, price_limit=0.06))["history"]["revision"] == 2
    simulated = api.quotes(symbol, **asked)["quotes"]
    assert [simulated[0]["engine"], simulated[0]["price"], simulated[2]["price"]] == ["simulation", 0, 0]
    assert simulated[4]["price"] < 0.9 * free[4]["price"]
    refused(api.get_quotes(symbol, engine="network"), 422, "engine_unavailable", "price_limit")
    api.train(symbol, state="constant")
    read = api.quotes(symbol, **asked)["quotes"][4]
    assert (read["engine"], read["price"]) == ("network", pytest.approx(simulated[4]["price"], rel=0.02))
    marked = api.quote(symbol, strike="106.1%", maturity="1bd", vol=0.8)
    assert (marked["engine"], marked["price"]) == ("simulation", 0)
    wild = {"events": "2024-07-02:0.3", "maturity": "10bd"}
    own = api.quote(symbol, **wild)["implied_vol"]
    assert api.quote(symbol, **wild, vol=own + 0.03)["implied_vol"] == pytest.approx(own + 0.03, abs=0.005)


def test_a_network_serves_a_contract_that_ends_before_the_markets_dates(api, index):
    asians = [contract("asian", each, type="call", strike=2500) for each in ("5bd", "1m")]
    assert [row["engine"] for row in rows(api, index, *asians, rate_curve=CURVE, events=[EVENT])] == [
        "network",
        "simulation",
    ]
    refused(post(api, index, *asians, events=[EVENT], engine="network"), 422, "engine_unavailable", "contracts[1]")


def test_the_papers_method_takes_curves_and_refuses_the_rest(api, symbol):
    api.upload(symbol, *random_walk(400), rate=0.02)
    api.train(symbol, method="paper")
    asked = {"strike": 100, "maturity": "10bd", "type": "call"}
    curved = api.quote(symbol, **asked, rate_curve="1bd:0.2,10bd:0.05")
    assert curved["price"] == pytest.approx(api.quote(symbol, **asked, rate=0.05)["price"], rel=1e-9)
    for table, row in (("dividends", "2024-07-02:1"), ("events", "2024-07-02:0.05")):
        refused(api.get_quotes(symbol, **asked, **{table: row}), 422, "market_unsupported", table, "2024-07-02")
    refused(api.get_quotes(symbol, **asked, two_way=True), 422, "two_way_unavailable", "method=spliced")
    ok(patch(api, symbol, price_limit=0.1))
    refused(api.get_quotes(symbol, **asked), 422, "market_unsupported", "price_limit")


def point(maturity, rate=0.02):
    return {"maturity": maturity, "rate": rate}


@pytest.mark.parametrize(
    ("table", "entries", "named"),
    [
        ("rate_curve", [point("1y"), point("3m")], ["rate_curve[1]", "'3m' comes before", "shortest"]),
        ("yield_curve", [point("12m"), point("1y")], ["yield_curve[1]", "the same as"]),
        ("rate_curve", [point("3m", 2.1)], ["rate_curve[0].rate", "write 0.021"]),
        ("rate_curve", [point("soon")], ["rate_curve[0]", "'soon'", "tenor"]),
        ("rate_curve", [point(0)], ["rate_curve[0]", "1d"]),
        ("rate_curve", [point(f"{each}d") for each in range(1, 300)], ["299 entries", "200"]),
        ("dividends", [DIVIDEND, DIVIDEND], ["entry [1] repeats", "2019-02-15"]),
        ("dividends", [DIVIDEND, {"date": "2019-03-15", "amount": 2480}], ["dividends[1]", "2530", "one share"]),
        ("dividends", [DIVIDEND | {"amount": -1}], ["dividends[0].amount", "positive"]),
        ("dividends", [DIVIDEND | {"date": "2019-02-16"}], ["dividends[0]", "Saturday", "ex-date"]),
        ("events", [EVENT, {"date": "2019-01-21"}], ["events[1]", "2019-01-21", "XNYS"]),
        ("events", [EVENT, {"date": "2019-01-14"}], ["entry [1], 2019-01-14", "Sort"]),
        ("events", [EVENT | {"move": 8}], ["events[0].move", "write 0.08"]),
        ("events", [EVENT | {"kind": "a\nb"}], ["events[0].kind", "one line"]),
    ],
)
def test_a_bad_table_is_refused_by_entry_as_a_setting_and_in_a_quote(api, index, table, entries, named):
    before = ok(api.get(f"/v1/underlyings/{index}"))
    for response in (patch(api, index, rate=0.09, **{table: entries}), post(api, index, CALL, **{table: entries})):
        refused(response, 422, response.json()["code"], *named)
    assert ok(api.get(f"/v1/underlyings/{index}")) == before


@pytest.mark.parametrize(
    ("query", "named"),
    [
        ({"forwards": "3m:24.8"}, ["forwards[0]", "same units"]),
        ({"forwards": "2018-12-21:2500"}, ["forwards[0]", "the valuation date"]),
        ({"forwards": "3m"}, ["forwards[0].price is required"]),
        ({"events": '[{"date": "2019-01-15"}]'}, ["no JSON"]),
        ({"dividends": "2019-01-02:2600", "as_of": "2019-01-03"}, ["2600", "units"]),
    ],
)
def test_a_bad_table_in_a_query_is_refused(api, index, query, named):
    response = api.get_quotes(index, **query)
    refused(response, 422, response.json()["code"], *named)


def test_a_history_without_days_takes_curves_and_no_dates_or_limit(api, symbol):
    api.upload(symbol, random_walk(120)[0], steps_per_year=52)
    ok(patch(api, symbol, rate_curve=CURVE))
    refused(patch(api, symbol, events=[EVENT]), 422, "no_dates", "events")
    refused(patch(api, symbol, price_limit=0.1), 422, "bad_market", "daily prices")
    refused(patch(api, symbol, price_limit=10), 422, "invalid_request", "write 0.1 for 10%")
