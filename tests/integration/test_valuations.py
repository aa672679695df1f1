"""Portfolios valued through the API, held against single quotes."""

import csv
import io

import numpy as np
import pytest

from app.api.portfolio_schemas import Portfolio
from tests.support.contracts import rows
from tests.support.histories import random_walk, sp500
from tests.support.portfolios import daily_parts, position, post, snowball, value, walk_through_2018
from tests.support.service import codes, new_symbol, ok, refused

pytestmark = pytest.mark.sqlite_only

FEW = 4096
NOTE = snowball("SPX", 2700, "2019-06-14", "2018-11-15", quantity=-1e6, knock_in=0.8)
PUT = position("SPX", "vanilla", "2019-03-15", type="put", strike=2400, quantity=-50)
ASIAN = position("SPX", "asian", "2019-02-15", type="call", strike=2500, quantity=20, start="2018-12-03")
AMERICAN = position("SPX", "american", "2019-02-15", type="put", strike=2600, quantity=5)


def quoted(api, trade, **market):
    contract = {name: each for name, each in trade.items() if name not in ("underlying", "id")}
    engine = {} if trade["payoff"]["kind"] == "vanilla" else {"engine": "simulation", "paths": FEW}
    return rows(api, trade["underlying"], contract, **engine, **market)[0]


@pytest.fixture(scope="module")
def in_euros(api):
    symbol = new_symbol()
    api.upload(symbol, *random_walk(), rate=0.02)
    ok(api.patch(f"/v1/underlyings/{symbol}", json={"currency": "EUR"}))
    api.train(symbol)
    return position(symbol, "vanilla", "3m", type="call", strike=100, quantity=10)


def test_a_trade_has_the_row_of_its_quote_and_totals_stay_within_a_currency(api, trained, in_euros):
    trades = [NOTE, in_euros, PUT | {"underlying": "spx", "id": 7}, ASIAN, AMERICAN]
    answer = value(api, *trades, paths=FEW)
    Portfolio.model_validate(answer)
    for trade, row in zip(trades, answer["trades"], strict=True):
        own = quoted(api, trade)
        assert {name: row[name] for name in own} == own
        assert row["value"] == own["price"] * trade["quantity"]
    assert (answer["trades"][2]["id"], answer["trades"][2]["underlying"]) == ("7", "SPX")
    index = [row for row in answer["trades"] if row["underlying"] == "SPX"]
    assert answer["underlyings"][0]["total"]["delta"] == pytest.approx(sum(r["quantity"] * r["delta"] for r in index))
    totals = {each["currency"]: each["value"] for each in answer["totals"]}
    assert totals == pytest.approx({None: sum(row["value"] for row in index), "EUR": answer["trades"][1]["value"]})
    assert codes(answer) == {"dates_differ"}


@pytest.mark.parametrize(
    ("bad", "code", "named", "left_out"),
    [
        (PUT | {"underlying": "NOWHERE"}, "unknown_underlying", "NOWHERE", [1, 1]),
        (PUT | {"underlying": None}, "invalid_request", "underlying", [1, 1]),
        ("a put", "invalid_request", "a put", [1, 1]),
        (PUT | {"quantity": "many"}, "invalid_request", "quantity='many'", [1, 0]),
        (PUT | {"strike": 1}, "unknown_parameter", "strike", [1, 0]),
        (PUT | {"maturity": "2031-01-01"}, "bad_maturity", "2031-01-01", [1, 0]),
        (NOTE | {"maturity": "2018-01-15"}, "bad_maturity", "swapped", [1, 0]),
        (NOTE | {"start": "2019-01-15"}, "bad_terms", "2019-01-15", [1, 0]),
        ({"underlying": "SPX", "line": 4, "fault": "Line 4 has no strike."}, "bad_row", "Line 4", [1, 0]),
    ],
)
def test_a_bad_trade_fails_alone_and_is_counted_wherever_it_might_belong(
    api, trained, in_euros, bad, code, named, left_out
):
    alone, answer = (value(api, PUT, in_euros, *more, scenarios=[{"spot": 0.1}]) for more in ([], [bad]))
    Portfolio.model_validate(answer)
    *good, row = answer["trades"]
    assert good == alone["trades"]
    assert (row["error"]["code"], row["price"], row["value"], row["delta"]) == (code, None, None, None)
    assert named in row["error"]["detail"]
    assert [each.pop("trades_left_out") for each in answer["totals"]] == left_out
    assert all(each.items() <= whole.items() for each, whole in zip(answer["totals"], alone["totals"], strict=True))


def test_a_trade_that_is_too_much_to_simulate_fails_alone(api, trained):
    long, short = (position("SPX", "asian", each, type="call", strike=2500) for each in ("5y", "2bd"))
    failed, good = value(api, long, short, paths=2**20)["trades"]
    assert (failed["error"]["code"], good["error"]) == ("simulation_too_large", None)


def test_an_expired_trade_is_worth_nothing_and_its_last_value_became_cash(api, trained):
    closes, dates = sp500()
    payoff = 50 * (2700 - closes[list(map(str, dates)).index("2018-12-21")])
    put = position("SPX", "vanilla", "2018-12-21", type="put", strike=2700, quantity=50)
    answer = value(api, put, put | {"maturity": "2018-06-15"}, explain_from="2018-12-14", scenarios=[{"spot": -0.2}])
    recent, old = answer["trades"]
    assert [(each["status"], each["value"], each["scenarios"]) for each in (recent, old)] == [("expired", 0, [0])] * 2
    assert recent["previous_value"] == pytest.approx(50 * quoted(api, put, as_of="2018-12-14")["price"])
    assert recent["explain"]["cash"] == pytest.approx(-payoff)
    assert sum(recent["explain"].values()) == pytest.approx(-recent["previous_value"])
    assert (old["previous_value"], set(old["explain"].values())) == (0, {0})
    assert answer["totals"][0]["trades_left_out"] == 0


@pytest.mark.parametrize("market", [{}, {"vol": 0.3, "dividends": [{"date": "2019-01-18", "amount": 30}]}])
def test_a_scenario_is_the_quote_in_the_shifted_market_with_the_state_held(api, trained, market):
    shifts = [{}, {"spot": -0.08}, {"vol_shift": 0.1}, {"rate_shift": 0.02}, {"spot": 0.05, "vol_shift": -0.04}]
    trades = [NOTE, PUT, ASIAN, AMERICAN]
    answer = value(api, *trades, paths=FEW, scenarios=shifts, markets={"SPX": market})
    spot = answer["underlyings"][0]["spot"]
    for trade, row in zip(trades, answer["trades"], strict=True):
        assert row["scenarios"][0] == pytest.approx(row["value"], rel=1e-9)
        for shift, found in list(zip(shifts, row["scenarios"], strict=True))[1:]:
            shifted = {"spot": spot * (1 + shift.get("spot", 0)), "rate": 0.03 + shift.get("rate_shift", 0)}
            own = quoted(api, trade, **market, **shifted, hold_state=True, vol_shift=shift.get("vol_shift", 0))
            gap = abs(found / trade["quantity"] - own["price"])
            assert gap <= max(0.5 * own["numerical_error"] * ("paths" in own), 1e-9 * spot)
            assert gap < 0.1 * abs(own["price"] - row["price"])
    assert answer["totals"][0]["scenarios"] == pytest.approx(np.sum([row["scenarios"] for row in answer["trades"]], 0))


@pytest.mark.parametrize(
    ("trade", "market", "shift"),
    [
        (snowball("SPX", 2500, "2019-01-04", "2018-12-03", knock_out=1.2, knock_in=0.7), {}, {"spot": -0.4}),
        (position("SPX", "american", "2019-02-15", type="call", strike=2200), {"dividend_yield": 0}, {"spot": -0.15}),
        (AMERICAN, {"rate": 0}, {"spot": 0.1}),
        (AMERICAN | {"maturity": "2019-06-14"}, {"rate": 0}, {"rate_shift": 0.08}),
    ],
    ids=["no path loses today", "a call in the money", "a put in the money", "exercise begins to pay"],
)
def test_a_far_scenario_is_not_bound_by_what_holds_today(api, trained, trade, market, shift):
    (row,) = value(api, trade, paths=FEW, scenarios=[shift], markets={"SPX": market})["trades"]
    spot, rate = sp500()[0][-1] * (1 + shift.get("spot", 0)), market.get("rate", 0.03) + shift.get("rate_shift", 0)
    own = quoted(api, trade, **market | {"spot": spot, "rate": rate}, hold_state=True)
    assert row["scenarios"][0] / trade["quantity"] == pytest.approx(own["price"], rel=1e-3)


def test_a_close_that_has_not_come_is_named_and_settles_nothing(api, trained):
    expired, dates = PUT | {"maturity": "2019-01-02"}, {"as_of": "2019-01-03", "explain_from": "2018-12-31"}
    stale, live = (value(api, PUT, expired, **dates, markets={"SPX": each}) for each in ({}, {"spot": 2300}))
    assert ["old_close_as_spot" in codes(each["underlyings"][0]) for each in (stale, live)] == [True, False]
    running, ended = live["trades"]
    assert running["explain"]["delta"] < 0
    assert (ended["explain"], codes(ended)) == (None, {"not_explained"})
    assert "no close of that day" in ended["warnings"][0]["message"]


def test_a_live_spot_stays_in_the_state_under_a_scenario(api, trained):
    (row,) = value(api, PUT, markets={"SPX": {"spot": 2400}}, scenarios=[{}, {"spot": 1e-4}])["trades"]
    assert row["scenarios"][0] == pytest.approx(row["value"], rel=1e-9)
    assert (row["scenarios"][1] - row["value"]) / 0.24 == pytest.approx(-50 * row["held_delta"], rel=0.01)


def test_a_scenario_that_cannot_be_is_null_in_the_row_and_in_its_totals(api, trained):
    answer = value(api, NOTE, PUT, paths=FEW, scenarios=[{"vol_shift": -0.9}, {"spot": 0.01}])
    for each in (*answer["trades"], answer["underlyings"][0]["total"], answer["totals"][0]):
        assert [found is None for found in each["scenarios"]] == [True, False]
    assert all("scenario_not_valued" in codes(row) for row in answer["trades"])


def test_a_job_gives_the_very_answer_that_comes_at_once(api, trained):
    notes = [snowball("SPX", 2500 + 5 * each, f"2019-02-{11 + each % 5}", "2018-12-03") for each in range(60)]
    started = post(api, *notes, "nonsense", paths=FEW, wait=0)
    assert started.status_code == 202
    answer = ok(api.get(started.headers["location"], params={"wait": 120}))
    job = api.job(started.json()["job"])
    assert (job["status"], job["progress"], job["result"]["parts"]) == ("succeeded", 1, 2)
    assert answer["trades"][10:13] == value(api, *notes[10:13], paths=FEW)["trades"]
    assert answer["totals"][0]["value"] == pytest.approx(sum(row["value"] for row in answer["trades"][:60]))
    assert answer["totals"][0]["trades_left_out"] == 1


def test_the_networks_can_be_asked_for_and_two_sides_too(api, trained):
    asian = position("SPX", "asian", "10bd", type="call", strike=2500)
    by_network, simulated = (value(api, asian, engine=each)["trades"][0] for each in ("network", "auto"))
    assert (by_network["engine"], simulated["engine"]) == ("network", "simulation")
    assert by_network["price"] == pytest.approx(simulated["price"], rel=0.1)
    answer = value(api, asian, markets={"SPX": {"two_way": True, "sharpe": 1}}, paths=FEW)
    for each in (answer["trades"][0], answer["underlyings"][0]["total"]):
        assert each["bid"] < each["price"] < each["ask"]


def test_a_csv_keeps_a_trades_text_as_text(api, trained):
    trades = PUT | {"id": "=1+1"}, PUT | {"underlying": "@evil"}
    response = post(api, *trades, scenarios=[{"name": "=up", "spot": 0.1}], explain_from="2018-12-28", format="csv")
    good, bad = csv.DictReader(io.StringIO(response.text))
    assert (good["id"], bad["underlying"], bad["value"]) == ("'=1+1", "'@evil", "")
    assert float(good["value"]) < float(good["scenario_1 =up"]) < 0 < float(good["explain_delta"])
    assert "no underlying" in bad["error"]


def test_a_csvs_columns_keep_their_places_whatever_the_trades(api, trained):
    def header(*trades):
        response = post(api, *trades, paths=FEW, scenarios=[{"spot": 0.1}], explain_from="2018-12-28", format="csv")
        names = response.text.splitlines()[0].split(",")
        return names[: names.index("explain_unexplained")]

    assert header(PUT) == header("nonsense", ASIAN, PUT)


@pytest.mark.parametrize(
    ("fields", "code", "named"),
    [
        ({"trades": [PUT] * 10_001}, "invalid_request", "10,000"),
        ({"scenarios": [{}] * 101}, "invalid_request", "101 scenarios"),
        ({"scenarios": [{"spot": -20}]}, "invalid_request", "-0.2 for -20%"),
        ({"markets": {"SXP": {"spot": 2500}}}, "unknown_underlying", "SXP"),
        ({"markets": {"SPX": {}, "spx": {}}}, "repeated_parameter", "SPX"),
        ({"as_of": "2018-12-03", "explain_from": "2018-12-04"}, "invalid_request", "2018-12-04"),
        ({"trades": [PUT] * 201, "two_way": True}, "too_many_trades", "201"),
    ],
)
def test_a_request_that_is_wrong_as_a_whole_is_refused(api, trained, fields, code, named):
    refused(api.post("/v1/valuations", json={"trades": [PUT]} | fields), 422, code, named)


def test_each_cause_of_a_profit_lands_in_its_own_part(api, trained):
    def parts(now, then=None):
        markets = {"markets": {"SPX": now}, "explain_markets": {"SPX": then or {}}}
        (row,) = value(api, PUT, explain_from="2018-12-31", **markets)["trades"]
        assert sum(row["explain"].values()) == pytest.approx(row["value"] - row["previous_value"], abs=1e-6)
        return {name: each for name, each in row["explain"].items() if abs(each) > 1e-6}, row

    (nothing, before), spot = parts({}), sp500()[0][-1]
    assert not nothing
    assert parts({"rate": 0.031})[0] == {"market": pytest.approx(-5 * before["rho"], rel=0.01)}
    assert parts({"vol": 0.21}, {"vol": 0.2})[0].keys() == {"volatility"}
    assert parts({"spot": spot - 10, "hold_state": True})[0] == {
        "delta": pytest.approx(500 * before["held_delta"]),
        "gamma": pytest.approx(-50 * before["held_gamma"] * 50, rel=0.02),
    }
    assert parts({"spot": spot - 50})[0]["volatility"] < 0


def test_a_year_of_profits_is_explained_and_what_is_left_does_not_drift(api, symbol):
    trades, answers = walk_through_2018(api, symbol, paths=FEW)
    parts, days = daily_parts(answers), np.array([each["underlyings"][0]["as_of"] for each in answers])
    changes, left = sum(parts.values()), parts["unexplained"]
    assert left.std() < 0.05 * changes.std()
    assert np.abs(left.cumsum()).max() < 0.01 * np.abs(changes).sum()
    assert days[parts["model"] != 0].tolist() == ["2018-04-02", "2018-10-01"]
    assert {"2018-03-22", "2018-09-27"} <= set(days[np.abs(parts["market"]) > 100])
    for number in range(len(trades)):
        own = [row for answer in answers for row in answer["trades"] if row["id"] == str(number)]
        # Each evening starts from exactly what the evening before had said.
        assert [row["previous_value"] for row in own[1:]] == pytest.approx([row["value"] for row in own[:-1]], abs=0.01)
        for row in own:
            assert sum(row["explain"].values()) == pytest.approx(row["value"] - row["previous_value"], abs=1e-6)
    # The first note knocks out after 34 days, the second after 213, and the call ends 68.37 in the money.
    paid = {day: cash for day, cash in zip(days, parts["cash"], strict=True) if cash}
    expected = {"2018-01-18": 1e5 * 34 / 365, "2018-07-02": -400 * 68.37, "2018-08-27": 1e5 * 213 / 365}
    assert paid == pytest.approx(expected, rel=1e-4)
