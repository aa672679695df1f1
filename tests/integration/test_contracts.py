"""Every kind of payoff on a real history, where no true price is known but many relations must hold."""

import csv
import io
import json

import numpy as np
import pytest

from tests.support.contracts import contract, post, rows, sheet
from tests.support.histories import sp500
from tests.support.service import codes, ok, refused

SPOT = float(sp500()[0][-1])
UP = {"type": "call", "strike": 2500, "barrier": 2800, "direction": "up"}
DOWN = {"type": "put", "strike": 2500, "barrier": 2300, "direction": "down"}
SNOWBALL = {"initial": 2500, "knock_out": 2575, "knock_in": 2200, "coupon": 0.15}
EVERY_KIND = [
    contract("vanilla", type="call", strike=2500),
    contract("digital", type="put", strike=2400, cash=10),
    contract("piecewise", points=[[2300, 0], [2400, 0], [2500, 100], [2600, 0], [2700, 0]]),
    contract("asian", type="call", strike=2500),
    contract("barrier", **UP, knock="out", rebate=5),
    contract("lookback", type="put"),
    contract("american", type="put", strike=2700),
    contract("snowball", **SNOWBALL),
]


def prices(api, symbol, *contracts, **market):
    return [row["price"] for row in rows(api, symbol, *contracts, **market)]


def stored(api, symbol):
    return ok(api.get(f"/v1/underlyings/{symbol}/models/1/networks", params={"limit": 1000}))["items"]


@pytest.fixture(scope="module")
def every_kind(api, trained):
    return sheet(api, trained, *EVERY_KIND)


def test_every_kind_has_greeks_an_interval_and_an_error(every_kind):
    assert [row["kind"] for row in every_kind["quotes"]] == [each["payoff"]["kind"] for each in EVERY_KIND]
    for row in every_kind["quotes"]:
        low, high = row["price_interval"]
        assert low <= row["price"] <= high
        assert 0 < row["numerical_error"] < high - low
        assert all(row[name] for name in ("delta", "gamma", "theta"))
        assert (row["implied_vol"] is None) == (row["kind"] != "vanilla")


def test_a_vanilla_is_the_chain_s_row(api, trained):
    market = {"spot": 2450, "rate": 0.05, "as_of": "2018-12-20"}
    asked = [("put", 2400, "3m"), ("call", 2300, "0"), ("call", 2600, "1y")]
    quoted = rows(api, trained, *(contract("vanilla", m, type=t, strike=k) for t, k, m in asked), **market)
    for row, (side, strike, maturity) in zip(quoted, asked, strict=True):
        for name, value in api.quote(trained, type=side, strike=strike, maturity=maturity, **market).items():
            assert row[name] == (pytest.approx(value, rel=1e-7) if isinstance(value, float | list) else value), name


def test_a_piecewise_payoff_is_its_vanillas(api, trained):
    collar, put, call, straight = rows(
        api,
        trained,
        contract("piecewise", points=[[0, 2300], [2300, 0], [2700, 0], [2800, -100]]),
        contract("vanilla", type="put", strike=2300),
        contract("vanilla", type="call", strike=2700),
        contract("piecewise", points=[[10, 10], [20, 20]]),
    )
    for name in ("price", "delta", "gamma", "theta"):
        assert collar[name] == pytest.approx(put[name] - call[name], rel=1e-6)
    assert straight["price"] == pytest.approx(straight["forward"] * straight["discount_factor"], rel=1e-9)


@pytest.mark.parametrize("strike", [2200, 2500, 2750])
def test_a_tight_call_spread_nears_the_digital(api, trained, strike):
    def spread(width):
        points = [[0, 0], [strike - width, 0], [strike + width, 1], [9000, 1]]
        return contract("piecewise", points=points)

    digitals = [contract("digital", type=side, strike=strike) for side in ("call", "put")]
    call, put, wide, tight = rows(api, trained, *digitals, spread(150), spread(0.5))
    assert abs(tight["price"] - call["price"]) < min(3e-4, abs(wide["price"] - call["price"]))
    assert call["price"] + put["price"] == pytest.approx(call["discount_factor"], abs=1e-9)


@pytest.mark.parametrize("market", [{}, {"spot": 2310}, {"spot": 2790, "hold_state": True}])
def test_in_plus_out_is_the_vanilla(api, trained, market):
    for terms in (UP, DOWN):
        both = [contract("barrier", **terms, knock=knock, rebate=7) for knock in ("in", "out")]
        vanilla = contract("vanilla", type=terms["type"], strike=terms["strike"])
        knock_in, knock_out, whole = rows(api, trained, *both, vanilla, **market)
        rebate = 7 * whole["discount_factor"]
        assert knock_in["price"] + knock_out["price"] == pytest.approx(whole["price"] + rebate, rel=1e-9)
        assert knock_in["delta"] + knock_out["delta"] == pytest.approx(whole["delta"], abs=1e-7)


def test_an_american_is_worth_at_least_the_european_and_exercising_now(api, trained):
    for side, strike in [("put", 1800), ("put", 2500), ("put", 2800), ("put", 4000), ("call", 1000), ("call", 2500)]:
        both = [contract(kind, type=side, strike=strike) for kind in ("american", "vanilla")]
        american, european = prices(api, trained, *both)
        intrinsic = (SPOT - strike) * (1 if side == "call" else -1)
        assert american >= max(european, intrinsic) - 1e-9
        if strike == 2800:
            assert american > max(european, intrinsic) + 0.1
        if strike == 4000:
            assert american == pytest.approx(intrinsic, rel=1e-5)


def test_a_call_without_dividends_is_never_exercised_early_and_needs_no_network(api, trained):
    both = [contract(kind, "9m", type="call", strike=2000) for kind in ("american", "vanilla")]
    american, european = prices(api, trained, *both, dividend_yield=0, wait=0)
    assert american == pytest.approx(european, rel=1e-12)


def test_a_snowball_at_its_fair_coupon_is_worth_nothing(api, trained, every_kind):
    row = every_kind["quotes"][-1]
    assert 0 < row["knock_in_probability"] < row["knock_out_probability"] < 1
    (fair,) = prices(api, trained, contract("snowball", **SNOWBALL | {"coupon": row["fair_coupon"]}), wait=0)
    assert fair == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("hold_state", [False, True])
def test_delta_and_gamma_are_the_slopes_of_the_quoted_price(api, trained, every_kind, hold_state):
    down, here, up = (rows(api, trained, *EVERY_KIND, spot=2480 + move, hold_state=hold_state) for move in (-4, 0, 4))
    for low, row, high in zip(down, here, up, strict=True):
        # The quote's own bump is 2.5 points, so the two differences agree only to the next order.
        assert row["delta"] == pytest.approx(
            (high["price"] - low["price"]) / 8, rel=0.02, abs=1e-3 * abs(row["price"]) / 25
        )
        assert row["gamma"] == pytest.approx((high["delta"] - low["delta"]) / 8, rel=0.15, abs=abs(row["price"]) / 5e5)


def test_other_spots_dates_rates_and_proportional_terms_reuse_the_stored_networks(api, trained, every_kind):
    before = stored(api, trained)
    assert {each["terms"]["payoff"]["kind"] for each in before} >= {"asian", "barrier", "american", "snowball"}
    assert all(each["diagnostics"]["checked_paths"] for each in before)
    for market in ({"spot": 2380}, {"spot": 1900, "hold_state": True}, {"as_of": "2018-12-28"}):
        sheet(api, trained, *EVERY_KIND, **market, wait=0)
    others = [
        contract("asian", "37bd", type="call", strike=2650),
        contract("barrier", **UP | {"strike": 2000, "barrier": 2240}, knock="in"),
    ]
    sheet(api, trained, *others, rate=0.031, wait=0)
    assert stored(api, trained) == before


def test_a_far_spot_trains_another_network_and_old_quotes_stay(api, trained, every_kind):
    asian, before = EVERY_KIND[3], len(stored(api, trained))
    waiting = post(api, trained, asian, spot=2050, wait=0)
    assert waiting.status_code == 202
    assert waiting.json()["job"]["kind"] == "contract_networks"
    assert 0 < prices(api, trained, asian, spot=2050)[0] < 200
    assert len(stored(api, trained)) == before + 1
    echoed = {name: every_kind[name] for name in ("version", "revision", "as_of", "spot", "rate", "dividend_yield")}
    assert rows(api, trained, *EVERY_KIND, **echoed, wait=0) == every_kind["quotes"]


def test_the_total_of_200_contracts_sums_over_quantities(api, trained, every_kind):
    book = [EVERY_KIND[n % 8] | {"quantity": n - 90.5} for n in range(200)]
    answer = sheet(api, trained, *book, wait=0)
    for name in ("price", "delta", "gamma", "theta"):
        expected = sum((n - 90.5) * every_kind["quotes"][n % 8][name] for n in range(200))
        assert answer["total"][name] == pytest.approx(expected, rel=1e-7)
    refused(post(api, trained, *book, book[0]), 422, "invalid_request", "contracts", 200)


def test_with_one_close_left_every_kind_is_european_and_needs_no_job(api, trained):
    asian, american, lookback, call, put, out, digital = prices(
        api,
        trained,
        contract("asian", "1bd", type="call", strike=SPOT),
        contract("american", "1bd", type="call", strike=SPOT),
        contract("lookback", "1bd", type="put"),
        contract("vanilla", "1bd", type="call", strike=SPOT),
        contract("vanilla", "1bd", type="put", strike=SPOT),
        contract("barrier", "1bd", **UP | {"strike": 9000, "barrier": 2530}, knock="out", rebate=1),
        contract("digital", "1bd", type="put", strike=2530),
        wait=0,
    )
    assert [asian, american, lookback, out + digital] == pytest.approx([call, call, put, 1], rel=2e-4)


def test_at_expiry_the_spot_is_the_last_close(api, trained):
    expired = [each | {"maturity": "0"} for each in EVERY_KIND]
    quoted = rows(api, trained, *expired, spot=2550, wait=0)
    assert [row["price"] for row in quoted] == pytest.approx([50, 0, 50, 50, 50, 0, 150, 0])
    assert [row["delta"] for row in quoted] == pytest.approx([1, 0, -1, 1, 1, 0, -1, 0], abs=1e-6)


@pytest.mark.parametrize(("every", "start"), [(21, "2018-10-31"), (2010, "2011-01-14")])
def test_without_a_calendar_past_observations_are_counted_in_the_history_s_closes(api, trained, every, start):
    seen = int((sp500()[1] > np.datetime64(start)).sum())
    # The one past observation, if any, was at 2,760. From ten times that, the next is sure to knock out.
    sure = contract("snowball", "2019-02-15", start=start, **SNOWBALL | {"knock_out": 2791}, observe_every=every)
    (row,) = rows(api, trained, sure, spot=25_000, hold_state=True, rate=0)
    day = np.busday_offset("2018-12-31", every - seen % every)
    assert row["knock_out_probability"] == pytest.approx(1)
    # The date is an estimate, good to a weekend.
    assert row["price"] * 365 / 0.15 == pytest.approx((day - np.datetime64(start)).astype(int), abs=3)


def test_doubtful_terms_draw_warnings(api, trained):
    crossed = contract("barrier", "1bd", **UP | {"barrier": 2400}, knock="out")
    answer = sheet(api, trained, crossed, contract("snowball", "1bd", **SNOWBALL))
    assert codes(answer) >= {"beyond_barrier", "never_observed"}


def test_csv_has_a_row_for_each_contract(api, trained, every_kind):
    table = list(csv.DictReader(io.StringIO(post(api, trained, *EVERY_KIND, format="csv").text)))
    for line, row in zip(table, every_kind["quotes"], strict=True):
        assert json.loads(line["payoff"]) == row["payoff"]
        assert float(line["price"]) == row["price"]
    assert [bool(line["fair_coupon"]) for line in table] == [False] * 7 + [True]


@pytest.mark.parametrize(
    ("bad", "code", "named"),
    [
        (contract("snowball", **SNOWBALL | {"knock_in": 2600}), "invalid_request", ["knock_in", "knock_out=2575"]),
        (contract("snowball", **SNOWBALL | {"coupon": 15}), "invalid_request", ["coupon", "0.15"]),
        (contract("snowball", **SNOWBALL, observe_every=0), "invalid_request", ["observe_every"]),
        (contract("snowball", **SNOWBALL, observation_dates=["2019-02-01", "2019-01-15"]), "invalid_request", ["Sort"]),
        (contract("snowball", **SNOWBALL, observation_dates=[20190201]), "invalid_request", ["YYYY-MM-DD"]),
        (
            contract("snowball", **SNOWBALL, observation_dates=["2019-02-01"], observe_every=5),
            "invalid_request",
            ["both"],
        ),
        (
            contract("snowball", **SNOWBALL, observation_dates=["2020-02-03"]),
            "bad_terms",
            ["observation_dates", "after"],
        ),
        (
            contract("snowball", **SNOWBALL, observation_dates=["2018-12-31"]),
            "bad_terms",
            ["observation_dates", "start"],
        ),
        (contract("piecewise", points=[[2, 0], [1, 1]]), "invalid_request", ["points", "Sort"]),
        (contract("piecewise", points=[[2, 0]]), "invalid_request", ["points"]),
        (contract("barrier", **UP), "invalid_request", ["knock", "required"]),
        (contract("asian", type="call", strike=-1), "invalid_request", ["strike"]),
        (contract("asian", type="call", strike=True), "invalid_request", ["strike"]),
        (contract("asian", type="call", strike=1e-9), "bad_terms", ["payoff.strike", "units"]),
        (contract("asian", "6y", type="call", strike=2500), "bad_maturity", ["maturity"]),
        (contract("asian", "3m", type="call", strike=2500, start="2018-12-03"), "bad_terms", ["maturity", "date"]),
        (contract("lookback", "2019-03-01", type="put", start="2019-01-03"), "bad_terms", ["start", "as_of"]),
        (contract("lookback", "2019-03-01", type="put", start="1990-01-03"), "bad_terms", ["start", "Upload"]),
        (contract("lookback", type="put", strike=5), "unknown_parameter", ["strike"]),
        (contract("__import__('os')"), "invalid_request", ["kind", "snowball"]),
    ],
)
def test_senseless_terms_are_refused_by_contract_and_field(api, trained, bad, code, named):
    refused(post(api, trained, EVERY_KIND[0], bad), 422, code, "contracts[1]", *named)
