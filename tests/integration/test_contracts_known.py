"""Each kind, fresh and running, under constant volatility: against a plain simulation, or QuantLib for Americans."""

import numpy as np
import pytest

from tests.support.contracts import bermudan, contract, lognormal_paths, normal_history, plain_value, post, rows, sheet
from tests.support.service import codes, new_symbol, ok, refused

YEAR = 365.25 * 5 / 7  # Every weekday is a step.
SIGMA, RATE, YIELD = 0.25 / YEAR**0.5, 0.06, 0.02
CLOSES = normal_history(12_000, SIGMA)
DATES = np.busday_offset("2024-06-28", np.arange(1 - len(CLOSES), 1))
SNOWBALL = {"initial": 100, "knock_out": 103, "knock_in": 88, "coupon": 0.15}
FRESH = [
    contract("digital", type="put", strike=95, cash=10),
    contract("asian", type="call", strike=100),
    contract("asian", type="put", strike=104),
    contract("barrier", type="call", strike=100, barrier=118, direction="up", knock="out", rebate=1),
    contract("barrier", type="put", strike=100, barrier=88, direction="down", knock="in"),
    contract("barrier", type="call", strike=90, barrier=99.5, direction="down", knock="out"),
    contract("lookback", type="call"),
    contract("lookback", type="put"),
    contract("snowball", **SNOWBALL, observe_every=10),
]


def day(offset):
    return str(np.busday_offset(DATES[-1], offset))


def simulated(payoff, steps, years, spot=100.0, past=()):
    paths = spot * lognormal_paths(120_000, steps, SIGMA, (RATE - YIELD) * years / steps)
    return plain_value(payoff, paths, RATE, years / steps, past)


def assert_near(row, values, slack=0.0):
    """Within four of the errors that the two sides claim."""
    error = np.hypot(row["numerical_error"], values.std() / len(values) ** 0.5)
    assert row["price"] == pytest.approx(values.mean(), abs=4 * error + slack), row["payoff"]
    assert row["numerical_error"] < 0.03 * values.std()


@pytest.fixture(scope="module")
def flat(api):
    symbol = new_symbol()
    api.upload(symbol, CLOSES, DATES, rate=RATE, dividend_yield=YIELD, steps_per_year=YEAR)
    api.train(symbol, state="constant")
    return symbol


def test_fresh_contracts_match_a_plain_simulation(api, flat):
    for row in rows(api, flat, *FRESH):
        assert_near(row, simulated(row["payoff"], 42, row["years"]))


def test_delta_theta_and_the_interval_match_a_plain_simulation(api, flat):
    paths = 100 * lognormal_paths(120_000, 42, SIGMA, (RATE - YIELD) / YEAR)
    # A step passes with the spot held: the first close is the spot, and the path's last move is dropped.
    held = np.hstack([paths[:, :1], paths[:, :-1]])
    for row in rows(api, flat, *(FRESH[n] for n in (0, 1, 4, 7))):
        up, down, now = (plain_value(row["payoff"], paths * k, RATE, 1 / YEAR).mean() for k in (1.01, 0.99, 1))
        later = plain_value(row["payoff"], held, RATE, 1 / YEAR).mean() * np.exp(RATE / YEAR)
        assert row["delta"] == pytest.approx((up - down) / 2, rel=0.06), row["kind"]
        # The simulation's own theta for the digital is the noisiest, at about 0.004.
        assert row["theta"] == pytest.approx((later - now) * YEAR / 365, rel=0.15, abs=0.008), row["kind"]

    asian, call = rows(api, flat, FRESH[1], contract("vanilla", type="call", strike=100))
    for end, vol in zip(asian["price_interval"], call["implied_vol_interval"], strict=True):
        # At the money an Asian's price is nearly proportional to volatility.
        assert end / asian["price"] - 1 == pytest.approx(vol / call["implied_vol"] - 1, rel=0.3)


def test_a_snowball_s_chances_match_a_plain_simulation(api, flat):
    (row,) = rows(api, flat, FRESH[-1])
    paths = 100 * lognormal_paths(120_000, 42, SIGMA, (RATE - YIELD) / YEAR)
    out = np.zeros(paths.shape, bool)
    out[:, 10::10] = paths[:, 10::10] >= 103
    alive = out.cumsum(1) == 0
    assert row["knock_out_probability"] == pytest.approx(out.any(1).mean(), abs=0.012)
    assert row["knock_in_probability"] == pytest.approx((alive & (paths <= 88)).any(1).mean(), abs=0.012)


@pytest.mark.parametrize(("side", "strike", "dividend_yield"), [("put", 108, YIELD), ("call", 92, 0.15)])
def test_americans_match_quantlib(api, flat, side, strike, dividend_yield):
    both = [contract(kind, type=side, strike=strike) for kind in ("american", "vanilla")]
    american, european = rows(api, flat, *both, dividend_yield=dividend_yield)
    known = bermudan(side, 100, strike, 42, SIGMA, RATE / YEAR, dividend_yield / YEAR)
    # At this service's effort the premium rests on 8,000 paths, which leaves an error of 3 or 4% of it.
    assert american["price"] - european["price"] == pytest.approx(known["premium"], rel=0.12)
    assert american["price"] == pytest.approx(known["price"], rel=0.01)


@pytest.mark.parametrize("engine", ["network", "simulation"])
def test_running_contracts_match_a_plain_simulation_of_the_rest(api, flat, engine):
    past = CLOSES[-26:]
    high, low = past[1:].max(), past[1:].min()
    observed = past[10::10].max()
    barrier = {"type": "put", "strike": 104, "direction": "down", "rebate": 2}
    running = [
        contract("asian", type="call", strike=past.mean()),
        contract("asian", type="call", strike=20),
        contract("lookback", type="call"),
        contract("lookback", type="put"),
        contract("barrier", **barrier, knock="out", barrier=0.97 * low),
        contract("barrier", **barrier, knock="in", barrier=low),
        contract("snowball", initial=high, knock_out=observed + 1, knock_in=low - 3, coupon=0.2, observe_every=10),
        contract("snowball", initial=high, knock_out=observed + 1, knock_in=low, coupon=0.2, observe_every=10),
    ]
    quoted = rows(api, flat, *(each | {"start": day(-25), "maturity": day(35)} for each in running), engine=engine)
    assert [row["status"] for row in quoted] == ["live"] * 5 + ["knocked_in", "live", "knocked_in"]
    assert quoted[-1]["knock_in_probability"] == 1
    for row in quoted:
        # Whole weeks lie between the dates, so counting years in steps gives ACT/365 here.
        assert_near(row, simulated(row["payoff"], 35, row["years"], past=past))

    # Two days earlier every one of them was in the same window.
    earlier = rows(
        api,
        flat,
        *(each | {"start": day(-25), "maturity": day(35)} for each in running[:4]),
        as_of=day(-2),
        engine=engine,
        wait=0,
    )
    assert_near(earlier[0], simulated(earlier[0]["payoff"], 37, earlier[0]["years"], CLOSES[-3], past[:-2]))


def test_contracts_that_have_ended_need_no_job(api, flat):
    past, dates = CLOSES[-26:], {"start": day(-25), "maturity": day(300)}
    out = contract("barrier", type="call", strike=100, barrier=past[1:].max(), direction="up", knock="out", rebate=3)
    snowball = contract("snowball", initial=100, knock_out=past[21], knock_in=1, coupon=0.2)
    barrier, called = rows(api, flat, out | dates, snowball | dates, wait=0)
    assert (barrier["status"], barrier["delta"]) == ("knocked_out", 0)
    assert barrier["price"] == pytest.approx(3 * barrier["discount_factor"])
    assert (called["status"], called["price"], called["fair_coupon"]) == ("knocked_out", 0, None)
    assert (called["knock_in_probability"], called["knock_out_probability"]) == (0, 1)


def test_on_the_day_of_expiry_a_running_contract_is_worth_what_it_pays(api, flat):
    past, dates = CLOSES[-21:], {"start": day(-20), "maturity": day(0)}
    running = [
        contract("asian", type="put", strike=150),
        contract("lookback", type="put"),
        contract("snowball", initial=120, knock_out=200, knock_in=150, coupon=0.2),
        contract("snowball", initial=120, knock_out=100, knock_in=99, coupon=0.2, observe_every=20),
    ]
    quoted = rows(api, flat, *(each | dates for each in running), wait=0)
    expected = [150 - past[1:].mean(), past.max() - 100, 100 / 120 - 1, 0.2 * 28 / 365]
    assert [row["price"] for row in quoted] == pytest.approx(expected)


def test_observation_dates_set_the_coupon_and_roll_forward_from_a_closed_day(api, flat):
    sure = {"initial": 100, "knock_out": 2, "knock_in": 1, "coupon": 0.2}
    # 2024-07-20 is a Saturday, and the Monday after it is 24 days away.
    (row,) = rows(api, flat, contract("snowball", "2024-08-20", **sure, observation_dates=["2024-07-20", "2024-08-20"]))
    assert row["price"] == pytest.approx(0.2 * 24 / 365 * np.exp(-RATE * 24 / 365), rel=1e-5)
    assert row["theta"] == pytest.approx(row["price"] * RATE / 365, rel=0.01)

    by_date = contract("snowball", day(40), **SNOWBALL, observation_dates=[day(n) for n in (10, 20, 30, 40)])
    spaced = contract("snowball", day(40), **SNOWBALL, observe_every=10)
    first, second = rows(api, flat, by_date, spaced)
    assert first["price"] == pytest.approx(second["price"], abs=1e-12)
    for later in (1, 7):
        sheet(api, flat, by_date | {"start": day(0)}, spaced | {"start": day(0)}, as_of=day(later), wait=0)


def test_closes_not_yet_uploaded_are_taken_at_the_spot(api, flat):
    asian = contract("asian", day(3), type="call", strike=50, start=day(-2))
    answer = sheet(api, flat, asian, as_of=day(3), spot=110)
    assert "closes_missing" in codes(answer)
    assert answer["quotes"][0]["price"] == pytest.approx((CLOSES[-2:].sum() + 3 * 110) / 5 - 50)
    assert answer["quotes"][0]["delta"] == pytest.approx(3 / 5)


def test_past_closes_are_traded_prices_and_follow_splits_but_not_dividends(api, symbol):
    adjusted, dates = CLOSES[-400:], DATES[-400:]
    traded = adjusted * np.where(dates < DATES[-5], 1.02, 1)
    before_split = traded * np.where(dates < DATES[-10], 2, 1)
    lines = [f"{day},{close},{price}" for day, close, price in zip(dates, before_split, adjusted, strict=True)]
    url = f"/v1/underlyings/{symbol}"
    ok(api.post(f"{url}/history", content="\n".join(["Date,Close,Adj Close", *lines]), params={"train": False}))
    api.train(symbol, state="constant")
    asian = contract("asian", day(0), type="call", strike=50, start=day(-20))
    refused(post(api, symbol, asian), 422, "bad_terms", "contracts[0].start", day(-9), "splits")

    ok(api.patch(url, json={"splits": [{"date": day(-9), "ratio": 2}]}))
    answer = sheet(api, symbol, asian)
    assert "split_in_life" in codes(answer)
    assert answer["quotes"][0]["price"] == pytest.approx(traded[-20:].mean() - 50)
    puts = (contract("vanilla", day(9), type="put", strike=200, start=day(each)) for each in (-10, -9))
    assert ["split_in_life" in codes(sheet(api, symbol, each)) for each in puts] == [True, False]


def test_a_split_after_the_last_close_is_never_taken_for_a_fall(api, symbol):
    api.upload(symbol, CLOSES[-400:], DATES[-400:])
    ok(api.patch(f"/v1/underlyings/{symbol}", json={"splits": [{"date": day(1), "ratio": 1.1}]}))
    api.train(symbol, state="constant")
    assert "split_ahead" in codes(api.quotes(symbol, spot=91))
    assert "split_ahead" not in codes(api.quotes(symbol, maturity=0))
    asian = contract("asian", day(1), type="call", strike=50, start=day(-20))
    refused(post(api, symbol, asian, as_of=day(1), spot=91), 422, "bad_as_of", day(1), "split")


def test_a_lookback_opens_at_the_close_of_its_start_and_at_no_earlier_one(api, flat):
    (struck,) = rows(api, flat, contract("lookback", day(1), type="put", start=day(0)), spot=90, wait=0)
    assert (struck["price"], struck["delta"]) == pytest.approx((10, -1), rel=0.01)
    later, fresh = (contract("lookback", day(4), type="put", start=start) for start in (day(2), None))
    running, new = rows(api, flat, later, fresh, as_of=day(3), spot=90, wait=0)
    assert running["price"] == pytest.approx(new["price"])


def test_an_american_that_must_be_exercised_is_worth_no_more_when_steps_outrun_the_days(api, flat):
    # From a Monday to a Friday six weeks on: 34 steps in 46 days, where 47.6 are usual.
    (row,) = rows(api, flat, contract("american", day(35), type="put", strike=150), as_of=day(1), dividend_yield=0)
    assert row["price"] == pytest.approx(50, abs=0.003)


def test_a_half_step_loses_no_daily_observation(api, flat):
    daily = [contract("snowball", steps, **SNOWBALL, observe_every=1) for steps in ("42.49bd", "42.5bd")]
    before, half = rows(api, flat, *daily)
    assert half["knock_out_probability"] == pytest.approx(before["knock_out_probability"], abs=0.008)
