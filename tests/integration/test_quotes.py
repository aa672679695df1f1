import csv
import io
import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from tests.support.histories import sp500
from tests.support.service import codes, refused

CLOSE = float(sp500()[0][-1])


def column(answer, name):
    return np.array([row[name] for row in answer["quotes"]], dtype=float)


def test_rows_run_by_maturity_then_strike_then_type(api, trained):
    answer = api.get(f"/v1/underlyings/{trained}/quotes?strike=95%,2600&strike=105%25&maturity=1m,63bd").json()
    assert [(row["maturity"], row["strike"], row["type"]) for row in answer["quotes"]] == [
        (maturity, pytest.approx(strike), side)
        for maturity in ("1m", "63bd")
        for strike in (0.95 * CLOSE, 2600, 1.05 * CLOSE)
        for side in ("call", "put")
    ]
    assert (answer["as_of"], answer["close_date"], answer["spot"]) == ("2018-12-31", "2018-12-31", CLOSE)


def test_the_default_is_a_ladder_of_calls_and_puts_at_four_maturities(api, trained):
    rows = api.quotes(trained)["quotes"]
    assert list(dict.fromkeys(row["maturity"] for row in rows)) == ["1m", "3m", "6m", "1y"]
    assert len(rows) == 72
    assert all(0.08 < row["implied_vol"] < 0.6 for row in rows)


def test_otm_changes_side_at_the_forward(api, trained):
    forward = api.quote(trained, maturity="1y")["forward"]
    assert forward == pytest.approx(CLOSE * math.exp(0.02))
    rows = api.quotes(trained, strike=[forward - 1, forward + 1], maturity="1y", type="otm")["quotes"]
    assert [row["type"] for row in rows] == ["put", "call"]


def test_implied_figures_match_quantlib(api, trained):
    for row in api.quotes(trained, strike="85%,100%,112%", maturity="1m,2y")["quotes"]:
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if row["type"] == "call" else ql.Option.Put, row["strike"])

        def black(vol, row=row, payoff=payoff):
            return ql.BlackCalculator(payoff, row["forward"], vol * row["years"] ** 0.5, row["discount_factor"])

        at = black(row["implied_vol"])
        assert row["discount_factor"] == pytest.approx(math.exp(-0.03 * row["years"]))
        assert (row["price"], row["vega"]) == pytest.approx((at.value(), at.vega(row["years"]) / 100))
        assert (row["bs_delta"], row["bs_gamma"]) == pytest.approx((at.delta(CLOSE), at.gamma(CLOSE)))
        assert row["price_interval"] == pytest.approx([black(vol).value() for vol in row["implied_vol_interval"]])
        assert row["price_interval"][0] < row["price"] < row["price_interval"][1]


def random_tables(rng, as_of):
    days = [np.unique(np.busday_offset(as_of, rng.integers(1, 300, 8))) for _ in range(2)]
    return {
        **{
            name: ",".join(f"{tenor}:{rng.uniform(-0.02, 0.1)}" for tenor in ("1w", "3m", "1y", "10y"))
            for name in ("rate_curve", "yield_curve")
        },
        "dividends": ",".join(f"{day}:{rng.uniform(1, 20)}" for day in days[0]),
        "events": ",".join(f"{day}:{10 ** rng.uniform(-3, -0.7)}" for day in days[1]),
    }


@pytest.mark.parametrize("seed", range(3))
def test_no_arbitrage_under_curves_dividends_and_events(api, trained, seed):
    """Maturities are compared at equal shares of their forwards, so each needs its own strikes."""
    rng, shares, calls = np.random.default_rng(seed), np.linspace(0.5, 1.8, 27), []
    as_of = rng.choice(sp500()[1])
    market = {"as_of": str(as_of), **random_tables(rng, as_of)}
    maturities = [f"{steps:.3f}bd" for steps in np.sort(np.exp(rng.uniform(-1, np.log(500), 20)))]
    for row in api.quotes(trained, strike="100%", type="call", maturity=maturities, **market)["quotes"]:
        answer = api.quotes(trained, strike=list(shares * row["forward"]), maturity=row["maturity"], **market)
        call, put = column(answer, "price").reshape(-1, 2).T / row["discount_factor"] / row["forward"]
        np.testing.assert_allclose(call - put, 1 - shares, atol=1e-12)
        calls.append(call)
    assert min(-np.diff(calls).max(), np.diff(calls, 2).min(), np.diff(calls, axis=0).min()) >= -1e-12


@pytest.mark.parametrize("seed", range(4))
def test_no_arbitrage_in_strike_or_maturity(api, trained, seed):
    rng = np.random.default_rng(seed)
    strikes = np.linspace(0.5, 1.8, 40)
    market = {"as_of": str(rng.choice(sp500()[1])), "rate": 0.04, "dividend_yield": 0.04}
    maturities = [f"{steps:.3f}bd" for steps in np.sort(np.exp(rng.uniform(-1, np.log(500), 30)))]
    answer = api.quotes(trained, strike=[f"{100 * k}%" for k in strikes], maturity=maturities, **market)
    prices = column(answer, "price") / column(answer, "discount_factor") / answer["spot"]
    calls, puts = prices.reshape(30, 40, 2).transpose(2, 0, 1)
    np.testing.assert_allclose(calls - puts, np.tile(1 - strikes, (30, 1)), atol=1e-12)
    assert prices.min() >= 0
    assert np.diff(calls, axis=1).max() <= 1e-12
    assert np.diff(calls, 2, axis=1).min() >= -1e-12
    assert np.diff(calls, axis=0).min() >= -1e-12


@pytest.mark.parametrize("hold_state", [False, True])
@pytest.mark.parametrize("side", ["call", "put"])
def test_delta_and_gamma_are_the_slopes_of_the_price(api, trained, side, hold_state):
    spot, move = 0.99 * CLOSE, 1.0
    terms = {"strike": 2400, "type": side, "hold_state": hold_state}
    row, up, down = (api.quote(trained, spot=spot + each, **terms) for each in (0, move, -move))
    assert row["delta"] == pytest.approx((up["price"] - down["price"]) / (2 * move), abs=2e-3)
    assert row["gamma"] == pytest.approx((up["price"] + down["price"] - 2 * row["price"]) / move**2, rel=0.05)


def test_theta_is_the_decay_of_a_calendar_day(api, trained):
    # A week holds five weekdays, and its middle day gives the average slope.
    first, middle, last = (
        api.quote(trained, maturity="2019-06-28", as_of=day) for day in ("2019-01-02", "2019-01-05", "2019-01-09")
    )
    assert 7 * middle["theta"] == pytest.approx(last["price"] - first["price"], rel=0.05)


def test_a_fall_raises_volatility_unless_the_state_is_held(api, trained):
    still = api.quote(trained, maturity="1m")["implied_vol"]
    moved, held = (api.quote(trained, maturity="1m", spot=0.94 * CLOSE, hold_state=hold) for hold in (False, True))
    assert moved["implied_vol"] > still + 0.02
    assert held["implied_vol"] == pytest.approx(still, abs=0.003)


def test_an_answer_holds_all_that_reproduces_it(api, trained):
    asked = {"strike": 2400, "maturity": "1m"}
    first = api.quotes(trained, **asked, spot=0.94 * CLOSE, hold_state=True, rate=0.05)
    names = "version", "revision", "as_of", "spot", "hold_state", "rate", "dividend_yield"
    assert api.quotes(trained, **asked, **{name: first[name] for name in names})["quotes"] == first["quotes"]


def test_at_expiry_the_price_is_intrinsic_and_the_other_rows_still_answer(api, trained):
    *expired, _, _, _, alive = api.quotes(trained, strike="90%,110%", maturity="0,1m")["quotes"]
    assert [row["price"] for row in expired] == pytest.approx([0.1 * CLOSE, 0, 0, 0.1 * CLOSE])
    assert [(row["delta"], row["gamma"], row["implied_vol"]) for row in expired] == [
        (delta, 0, None) for delta in (1, 0, 0, -1)
    ]
    assert all("intrinsic" in row["implied_vol_note"] for row in expired)
    assert alive["implied_vol"] > 0


def test_absurd_strikes_and_spots_still_give_finite_prices(api, trained):
    for spot in (CLOSE / 900, CLOSE * 900):
        answer = api.quotes(trained, strike="0.001%,100%,10000000%", maturity="0.01bd,1bd,2y", spot=spot, rate=1)
        assert np.isfinite([column(answer, name) for name in ("price", "delta", "gamma", "theta")]).all()
        assert "spot_far_from_close" in codes(answer)


def test_a_valuation_date_takes_the_close_before_it(api, trained):
    answer = api.quotes(trained, as_of="2018-07-04")
    assert (answer["as_of"], answer["close_date"]) == ("2018-07-04", "2018-07-03")
    assert answer["spot"] == pytest.approx(2713.22, abs=0.01)
    assert codes(answer) == {"look_ahead"}
    assert codes(api.quotes(trained, as_of="2019-01-02")) == set()


def test_an_old_close_is_called_stale(api, trained):
    today = api.quotes(trained, as_of="today")
    assert today["as_of"] == str(date.today())  # noqa: DTZ011
    assert codes(today) == codes(api.quotes(trained)) == {"stale_history"}


def test_a_maturity_too_long_for_the_history_is_warned_about(api, trained):
    assert "maturity_beyond_history" in codes(api.quotes(trained, maturity="508bd"))
    assert "maturity_beyond_history" not in codes(api.quotes(trained, maturity="1y"))


@pytest.mark.parametrize("how", [{"params": {"format": "csv"}}, {"headers": {"Accept": "text/csv"}}])
def test_csv_holds_the_same_rows_and_the_warnings(api, trained, how):
    response = api.get(f"/v1/underlyings/{trained}/quotes", **how)
    assert response.headers["content-type"].startswith("text/csv")
    rows, answer = list(csv.DictReader(io.StringIO(response.text))), api.quotes(trained)
    assert [float(row["price"]) for row in rows] == column(answer, "price").tolist()
    assert float(rows[0]["implied_vol_interval_low"]) == answer["quotes"][0]["implied_vol_interval"][0]
    assert (rows[0]["as_of"], rows[0]["warnings"]) == ("2018-12-31", "stale_history")


@pytest.mark.parametrize(
    ("query", "status", "code", "named"),
    [
        ({"strike": "-5"}, 422, "bad_strike", "-5"),
        ({"strike": "nan"}, 422, "bad_strike", "nan"),
        ({"strike": "inf"}, 422, "bad_strike", "inf"),
        ({"strike": "100,,110"}, 422, "bad_strike", "''"),
        ({"maturity": "40y"}, 422, "bad_maturity", "5 years"),
        ({"maturity": "2018-01-02"}, 422, "bad_maturity", "2018-12-31"),
        ({"rate": "3.5"}, 422, "invalid_request", "0.035"),
        ({"rate": [0.01, 0.02]}, 422, "repeated_parameter", "0.02"),
        ({"spot": "0"}, 422, "invalid_request", "positive"),
        ({"spot": "1"}, 422, "bad_spot", "units"),
        ({"type": "cal"}, 422, "invalid_request", "'otm'"),
        ({"strkie": "100"}, 422, "unknown_parameter", "'strike'"),
        ({"version": "99"}, 404, "unknown_version", "99"),
        ({"revision": "99"}, 404, "unknown_revision", "99"),
        ({"as_of": "1900-01-01"}, 422, "bad_as_of", "2008-12-26"),
        ({"as_of": "9999-12-31"}, 422, "bad_as_of", "9999"),
        ({"as_of": "1546214400"}, 422, "invalid_request", "YYYY-MM-DD"),
        ({"wait": "601"}, 422, "invalid_request", "600"),
        ({"strike": "1," * 2000 + "1"}, 422, "too_many_quotes", "16008"),
    ],
)
def test_a_bad_request_names_the_value_or_the_cure(api, trained, query, status, code, named):
    refused(api.get_quotes(trained, **query), status, code, named)
