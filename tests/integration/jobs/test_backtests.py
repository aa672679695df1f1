import numpy as np
import pytest
from scipy.stats import norm

from app.api.backtest_schemas import Backtest, BacktestSummary
from app.jobs.handlers.backtest_requests import BacktestRequest
from tests.support.histories import random_walk, sp500
from tests.support.service import codes, eventually, new_symbol, ok, refused

RATE, YIELD, CUT = 0.08, 0.03, 500
SHARPE, TRADING_COST = 1.5, 0.001


def post(api, symbol, **settings):
    return api.post(f"/v1/underlyings/{symbol}/backtests", json=settings)


def run(api, symbol, **settings):
    job = api.job(ok(post(api, symbol, **settings))["job"], wait=180)
    assert job["status"] == "succeeded", job
    return ok(api.get(f"/v1/underlyings/{symbol}/backtests/{job['result']['backtest']}"))


def history():
    closes, dates = sp500()
    return closes[:700].copy(), dates[:700]


def settings():
    return {"start": str(history()[1][CUT]), "maturities": ["5bd", "1m"], "every": 10, "trainings": 1}


@pytest.fixture(scope="module")
def report(api):
    """Its underlying has one version, trained on the day that the backtest starts.

    With a calendar, a quote counts the same steps to an event as the history does.
    """
    symbol, (closes, dates) = new_symbol(), history()
    api.upload(symbol, closes[: CUT + 1], dates[: CUT + 1], rate=RATE, dividend_yield=YIELD, calendar="XNYS")
    events = [{"date": str(dates[row]), "move": 0.03} for row in (523, 571)]
    ok(api.patch(f"/v1/underlyings/{symbol}", json={"sharpe": SHARPE, "trading_cost": 0.02, "events": events}))
    api.train(symbol, state="volatility", seed=3)
    api.upload(symbol, closes, dates)
    return run(api, symbol, **settings(), trading_cost=TRADING_COST)


@pytest.mark.sqlite_only
def test_premiums_and_costs_are_those_of_the_live_quotes_and_deltas(api, report):
    symbol, (closes, dates) = report["symbol"], history()
    for sale in report["series"][0]["points"][::9]:
        row = sale["row"]
        strike = api.quote(symbol, as_of=sale["date"], maturity="5bd")["forward"]
        days = [
            api.quote(symbol, as_of=str(dates[row + day]), maturity=f"{5 - day}bd", strike=strike) for day in range(5)
        ]
        step, path = days[0]["years"] / 5, closes[row : row + 6]
        discounts = np.exp(-RATE * step * np.arange(6))
        gains = [each["delta"] for each in days] @ (
            discounts[1:] * path[1:] * np.exp(YIELD * step) - (discounts * path)[:-1]
        )
        cost = discounts[-1] * max(path[-1] - strike, 0) - gains
        vega = discounts[-1] * strike * np.sqrt(5 * step / (2 * np.pi))
        # The stored version keeps its weights in single precision at worst.
        assert sale["premium"] == pytest.approx(days[0]["price"] / vega, rel=1e-5)
        assert sale["cost"] == pytest.approx(cost / vega, abs=1e-5)
        assert abs(days[0]["delta"] - days[0]["bs_delta"]) > 1e-3


def hedged_in_cash(quote, path):
    """The present values of a desk's cost and of all that it traded, with Black-Scholes's delta at the quoted vol."""
    steps, strike, vol, put = len(path) - 1, quote["strike"], quote["implied_vol"], quote["type"] == "put"
    step, shares, spent, traded = quote["years"] / steps, 0.0, 0.0, 0.0
    for day, spot in enumerate(path):
        wanted, years = 0.0, (steps - day) * step
        if years:
            d1 = (np.log(spot / strike) + (RATE - YIELD + vol**2 / 2) * years) / (vol * years**0.5)
            wanted = np.exp(-YIELD * years) * (norm.cdf(d1) - put)
        bought = (wanted - shares) * spot * np.exp(-RATE * day * step)
        shares, spent, traded = wanted * np.exp(YIELD * step), spent + bought, traded + abs(bought)
    return np.exp(-RATE * quote["years"]) * max(strike - path[-1] if put else path[-1] - strike, 0) + spent, traded


@pytest.mark.sqlite_only
@pytest.mark.parametrize(("steps", "distance"), [(5, -1.5), (21, 0)])
def test_two_way_figures_are_those_of_the_live_bids_and_asks(api, report, steps, distance):
    (cell,) = (each for each in report["cells"] if (each["steps"], each["distance"]) == (steps, distance))
    (closes, dates), lookback, sales = history(), report["settings"]["lookback"], []
    years = api.quote(report["symbol"], as_of=str(dates[CUT]), maturity=f"{steps}bd")["years"]
    asked = {"maturity": f"{steps}bd", "type": cell["type"], "two_way": True, "trading_cost": TRADING_COST, "wait": 60}
    for row in range(CUT, len(closes) - steps, 10):
        deviation = np.sqrt(steps * np.mean(np.diff(np.log(closes[row - lookback : row + 1])) ** 2))
        strike = closes[row] * np.exp((RATE - YIELD) * years + distance * deviation)
        quote = api.quote(report["symbol"], as_of=str(dates[row]), strike=strike, **asked)
        cost, traded = hedged_in_cash(quote, closes[row : row + steps + 1])
        vega = closes[row] * np.exp(-YIELD * years) * np.sqrt(years / (2 * np.pi))
        sales.append(
            np.array([quote["bid"], quote["ask"], *quote["cost_interval"], cost, TRADING_COST * traded]) / vega
        )
    (bids, asks, lows, highs, costs, fees), found = np.transpose(sales), cell["two_way"]
    assert (found["share_below"], found["share_above"]) == (np.mean(costs < lows), np.mean(costs > highs))
    assert found["half_spread"] == pytest.approx(np.mean(asks - bids) / 2, rel=1e-5)
    for side, profits in (("seller", asks - costs - fees), ("buyer", (costs - bids - fees)[bids > 0])):
        assert (found[side]["trades"], found[side]["loss_share"]) == (len(profits), np.mean(profits < 0))
        # The service's normal distribution is within 0.0002.
        assert found[side]["pnl_mean"] == pytest.approx(profits.mean(), abs=1e-4)
        assert np.mean(found[side]["pnl_mean_interval"] or profits) == pytest.approx(profits.mean(), abs=1e-4)
    assert (bids == 0).any() == (distance != 0)


@pytest.mark.sqlite_only
def test_changing_later_prices_changes_no_earlier_quote(api, report, symbol):
    closes, dates = history()
    # A crash, a suspension and a thinner calendar, each of which would show in a figure of the whole history.
    closes[601:] *= np.linspace(0.7, 0.4, 99)
    closes[620:640] = closes[620]
    kept = np.r_[:650, 650:700:2]
    api.upload(symbol, closes[kept], dates[kept], rate=RATE, dividend_yield=YIELD, calendar="XNYS")
    changed = run(api, symbol, **settings(), state="volatility", seed=3, events=report["settings"]["events"])
    for before, after in zip(report["series"], changed["series"], strict=True):
        pairs = [(old, new) for old in before["points"] for new in after["points"] if old["date"] == new["date"]]
        assert sum(old["row"] <= 600 for old, _ in pairs) >= 10
        for old, new in pairs:
            assert [old[name] == new[name] for name in ("premium", "bs_premium")] == [old["row"] <= 600] * 2
            assert (old["cost"] == new["cost"]) == (old["row"] + before["steps"] <= 600)
    assert "expired_in_gap" in codes(changed)


def test_the_report_has_its_documented_shape_and_its_tables_add_up(report):
    assert Backtest.model_validate(report).model_dump(mode="json").keys() == report.keys()
    assert report["settings"].keys() == BacktestRequest.model_fields.keys()
    assert report["settings"] | {"state": "volatility", "seed": 3, "rate": RATE} == report["settings"]
    assert (report["format"], report["settings"]["sharpe"], report["settings"]["trading_cost"]) == (
        2,
        SHARPE,
        TRADING_COST,
    )
    overall = report["overall"]
    for table, length in (("by_maturity", 2), ("by_moneyness", 5), ("cells", 10)):
        counts = [row["options"] for row in report[table]]
        assert (len(counts), sum(counts)) == (length, overall["options"])
        above = [row["two_way"]["share_above"] for row in report[table]]
        assert np.average(above, weights=counts) == pytest.approx(overall["two_way"]["share_above"])
        for method in ("model", "black_scholes"):
            biases, errors = np.array([[row[method][name] for row in report[table]] for name in ("bias", "error")])
            assert np.average(biases, weights=counts) == pytest.approx(overall[method]["bias"])
            assert np.average(errors**2, weights=counts) == pytest.approx(overall[method]["error"] ** 2)
    assert overall["error_ratio"] == pytest.approx(overall["model"]["error"] / overall["black_scholes"]["error"])


def test_reports_are_listed_with_their_verdicts(api, report):
    path = f"/v1/underlyings/{report['symbol']}/backtests"
    assert ok(api.get(path)) == {"items": [{name: report[name] for name in BacktestSummary.model_fields}], "next": None}
    refused(api.get(f"{path}/2"), 404, "unknown_backtest", "newest is 1")


@pytest.mark.sqlite_only
def test_a_short_history_without_dates_or_rate_gets_figures_and_no_verdict(api, symbol):
    api.upload(symbol, random_walk(340)[0], steps_per_year=252)
    refused(post(api, symbol, start="2024-01-02"), 422, "no_dates", "2024-01-02")
    found = run(api, symbol)
    assert (found["verdict"]["outcome"], found["overall"]["error_ratio_interval"]) == ("inconclusive", None)
    assert (found["period"]["first"], codes(found)) == (None, {"rate_not_set"})
    assert (found["settings"]["sharpe"], found["settings"]["trading_cost"]) == (0.5, 0)
    assert api.delete(f"/v1/underlyings/{symbol}").status_code == 204


def test_a_past_with_nothing_to_learn_fails_with_its_date(api, symbol):
    closes, dates = random_walk(400)
    closes[:280] = closes[280]
    api.upload(symbol, closes, dates)
    job = api.job(ok(post(api, symbol, start=str(dates[261])))["job"], wait=180)
    assert job["error"]["code"] == "cannot_learn"
    assert str(dates[261]) in job["error"]["detail"]


def test_a_backtest_shows_progress_is_joined_and_leaves_nothing_if_cancelled(api, symbol):
    api.upload(symbol, *random_walk(900))
    job = ok(post(api, symbol, trainings=40))["job"]
    assert ok(post(api, symbol, trainings=40))["job"]["id"] == job["id"]
    eventually(lambda: api.job(job)["stage"].endswith("of 40") and api.job(job)["progress"] > 0)
    assert ok(api.delete(f"/v1/jobs/{job['id']}"))["status"] == "cancelled"
    assert ok(api.get(f"/v1/underlyings/{symbol}/backtests"))["items"] == []


def test_a_history_that_is_too_short_is_refused_at_once(api, symbol):
    api.upload(symbol, *random_walk(200))
    refused(api.post(f"/v1/underlyings/{symbol}/backtests"), 422, "history_too_short", "199 moves", "longer history")
    assert ok(api.get("/v1/jobs", params={"symbol": symbol}))["items"] == []


@pytest.mark.parametrize(
    ("asked", "code", "named"),
    [
        ({"maturities": ["2y"]}, "history_too_short", "2y"),
        ({"maturities": ["2030-01-01"]}, "bad_maturity", "2030-01-01"),
        ({"maturities": ["0bd"]}, "bad_maturity", "0bd"),
        ({"maturities": []}, "invalid_request", "maturities"),
        ({"start": "2009-01-05"}, "history_too_short", "2009-01-05"),
        ({"start": "2030-01-05"}, "history_too_short", "2030-01-05"),
        ({"since": "2030-01-05"}, "history_too_short", "since"),
        ({"until": "1999-01-05"}, "history_too_short", "1999-01-05"),
        ({"start": "2011-01-05", "until": "2010-01-05"}, "invalid_request", "2011-01-05"),
        ({"distances": [9]}, "invalid_request", "distances"),
        ({"trainings": 1000}, "invalid_request", "trainings"),
        ({"every": True}, "invalid_request", "every"),
        ({"rate": 3}, "invalid_request", "percent"),
        ({"sharpe": -1}, "invalid_request", "sharpe"),
        ({"trading_cost": 5}, "invalid_request", "trading_cost"),
        ({"method": "paper"}, "unknown_parameter", "method"),
    ],
)
def test_bad_settings_are_refused_by_name(api, report, asked, code, named):
    refused(post(api, report["symbol"], **asked), 422, code, named)


@pytest.mark.sqlite_only
def test_a_backtest_prices_its_events_as_quotes_did_and_pays_the_hedge_its_dividends(api, symbol):
    closes, dates = random_walk(700)
    logs, events = np.diff(np.log(closes), prepend=np.log(closes[0])), np.arange(23, 700, 40)
    logs[events] = 0.09 * (-1) ** np.arange(len(events))
    adjusted = 100 * np.exp(logs.cumsum())
    closes = adjusted * np.where(np.arange(700) > 561, 0.85, 1)
    tables = {"events": [{"date": str(dates[row])} for row in events]}
    tables["dividends"] = [{"date": str(dates[562]), "amount": 0.15 * closes[561]}]
    asked = {"start": str(dates[CUT]), "maturities": ["5bd"], "every": 10, "trainings": 1, "state": "constant"}
    api.upload(symbol, closes[: CUT + 1], dates[: CUT + 1], rate=0, steps_per_year=365.25 * 5 / 7)
    ok(api.patch(f"/v1/underlyings/{symbol}", json=tables))
    api.train(symbol, state="constant")
    api.upload(symbol, closes, dates)
    sales = {each["row"]: each for each in run(api, symbol, **asked)["series"][0]["points"]}
    for row in (530, 540):
        live = api.quote(symbol, as_of=str(dates[row]), maturity="5bd")
        assert sales[row]["premium"] == pytest.approx(live["implied_vol"], rel=2e-3)
    assert sales[540]["premium"] > 2.5 * sales[530]["premium"]
    assert abs(sales[560]["cost"]) < 0.4
    bare = {each["row"]: each for each in run(api, symbol, **asked, events=[], dividends=[])["series"][0]["points"]}
    assert bare[540]["premium"] == pytest.approx(bare[530]["premium"], rel=0.01)
    assert bare[560]["cost"] > 1
