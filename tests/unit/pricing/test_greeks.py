"""Each Greek against the change in the quoted price that it stands for."""

import numpy as np
import pytest

from models.errors import ModelError
from models.market import Expiry, FlatRates, Market
from models.numerics import black
from models.payoffs.kinds.vanilla import Vanilla
from models.pricing.base import Model
from models.pricing.engines import price
from models.pricing.trade import Trade
from tests.support.pricing import YEAR, trade

CALL = {"kind": "vanilla", "type": "call", "strike": 103}
DIGITAL = {"kind": "digital", "type": "put", "strike": 95, "cash": 10}
ASIAN = {"kind": "asian", "type": "call", "strike": 100}
SNOWBALL = {"kind": "snowball", "initial": 100, "knock_out": 103, "knock_in": 88, "coupon": 0.15}


def test_both_sets_explain_the_daily_change_of_a_year_s_call(index):
    """Over the history's last 300 closes. Without `vol_decay`, the responding set leaves a large drift."""
    closes, left = index.trained.series.prices, []

    def quote(row, strike, steps):
        call = Trade(Vanilla(type="call", strike=strike), Expiry("", None, steps, steps / YEAR))
        return price([call], Model(index.trained, index.states[row], closes[row]), Market(closes[row]))[0]

    for row in range(len(closes) - 301, len(closes) - 1):
        now, then = quote(row, closes[row], YEAR), quote(row + 1, closes[row], YEAR - 1)
        greeks, move = now.greeks, closes[row + 1] - closes[row]
        change = then.price - now.price - greeks.theta * 365 / YEAR
        responding, held = (
            np.dot(each, (move, move**2 / 2)) for each in (greeks[:2], (greeks.held_delta, greeks.held_gamma))
        )
        left.append(1e4 * (change - np.array([responding + greeks.vol_decay, held, responding])) / closes[row])
    with_decay, held, without_decay = np.abs(np.mean(left, axis=0))
    assert max(with_decay, held) < 1.5 < without_decay / 2


@pytest.mark.parametrize("payoff", [CALL, DIGITAL, ASIAN])
def test_the_held_greeks_are_those_of_a_held_state(index, payoff):
    (moving,), (held,) = (index.price([trade(payoff, 42)], hold_state=each) for each in (False, True))
    assert (held.greeks.delta, held.greeks.gamma) == pytest.approx(moving.greeks[4:6], rel=1e-6)
    assert held.greeks[4:6] == pytest.approx(held.greeks[:2], rel=1e-6)
    assert held.greeks.vol_decay == pytest.approx(0, abs=1e-12)
    assert abs(moving.greeks.gamma - moving.greeks.held_gamma) > 0.005


@pytest.mark.parametrize("spot", [100, 97])
def test_vol_decay_is_what_a_close_at_the_spot_does(index, spot):
    series, call = index.trained.series, trade(CALL, 42)
    longer = type(series).regular(np.append(series.prices, series.prices[-1] * spot / 100), YEAR, series.carry)
    closed = Model(index.trained, index.trained.learned.states(longer)[-1], float(spot))
    (after,), (before,) = price([call], closed, Market(spot, FlatRates(*index.rates))), index.price([call], spot=spot)
    assert before.greeks.vol_decay == pytest.approx(after.price - before.price, rel=1e-6)
    assert before.greeks.vol_decay < -0.01


@pytest.mark.parametrize(
    ("payoff", "engine", "tolerance"),
    [(CALL, "network", 1e-3), (DIGITAL, "network", 0.01), (ASIAN, "simulation", 0.02), (SNOWBALL, "simulation", 0.12)],
)
def test_vega_and_the_rhos_are_the_slopes_of_the_price(index, payoff, engine, tolerance):
    def quoted(**market):
        return index.price([trade(payoff, 42)], engine, hold_state=True, **market)[0]

    greeks, shift = quoted().greeks, 0.03 if engine == "simulation" else 0.001
    for name, (up, down) in {
        "rho": [{"rates": (0.04 + each, 0.01)} for each in (shift, -shift)],
        "yield_rho": [{"rates": (0.04, 0.01 + each)} for each in (shift, -shift)],
        # A vanilla's vega is Black's, at its own implied volatility.
        **({} if payoff is CALL else {"vega": [{"vol_shift": each} for each in (shift, -shift)]}),
    }.items():
        slope = (quoted(**up).price - quoted(**down).price) / (2 * shift) / 100
        assert getattr(greeks, name) == pytest.approx(slope, rel=tolerance), name


def test_a_network_s_snowball_counts_the_interest_on_early_coupons(flat):
    """With a rich coupon and no risk of loss, rho and yield_rho differ by the discounting alone."""
    note = trade(SNOWBALL | {"coupon": 2, "knock_in": 1}, 126)
    read, simulated = (flat.price([note], engine)[0].greeks for engine in ("network", "simulation"))
    assert read.rho + read.yield_rho == pytest.approx(simulated.rho + simulated.yield_rho, rel=0.04)


@pytest.mark.parametrize(
    ("marks", "wanted"), [({"vol": 0.4}, 0.4), ({"vol": 0.1, "vol_shift": 0.02}, 0.12), ({"vol_shift": -0.03}, None)]
)
@pytest.mark.parametrize("steps", [1, 63, 504])
def test_a_mark_sets_the_volatility_at_the_forward(index, marks, wanted, steps):
    forward = trade(CALL | {"strike": 100}, steps)
    own, marked = (index.price([forward], rates=(0.02, 0.02), **each)[0].figures["implied_vol"] for each in ({}, marks))
    assert marked == pytest.approx(wanted or own - 0.03, abs=1e-6)


def test_a_mark_keeps_the_smile_its_shape_and_scales_simulated_moves_alike(index):
    def smile(engine="network", **marks):
        (middle,) = index.price([trade(CALL | {"strike": 100}, 21)], engine, rates=(0, 0), **marks)
        strikes = 100 * np.exp(middle.figures["implied_vol"] * (21 / YEAR) ** 0.5 * np.array([-1, 0, 1]))
        found = index.price(
            [trade(CALL | {"strike": each}, 21) for each in strikes.tolist()], engine, rates=(0, 0), **marks
        )
        return np.array([each.figures["implied_vol"] for each in found])

    own, marked = smile(), smile(vol=0.4)
    assert own[0] > 1.1 * own[2]
    np.testing.assert_allclose(marked / marked[1], own / own[1], atol=0.015)
    np.testing.assert_allclose(smile("simulation", vol=0.4), marked, rtol=0.02)


def test_simulated_paths_meet_a_mark_as_exactly_as_v0_does(index):
    """Scaled by V0's own factor, these paths would be over a point too volatile."""

    def vol(**marks):
        (found,) = index.price(
            [trade(CALL | {"strike": 100}, 252)], "simulation", hold_state=True, paths=8192, rates=(0, 0), **marks
        )
        return found.figures["implied_vol"]

    assert (vol(vol=0.4), vol(vol_shift=0.02) - vol()) == pytest.approx((0.4, 0.02), abs=5e-4)


@pytest.mark.parametrize("vol", [0.02, 0.4])
def test_under_a_mark_the_engines_give_the_same_greeks(index, vol):
    read, simulated = (
        index.price([trade(CALL | {"strike": 101}, 63)], each, vol=vol)[0].greeks for each in ("network", "simulation")
    )
    for name in ("delta", "gamma", "theta", "held_delta", "held_gamma", "rho"):
        assert getattr(simulated, name) == pytest.approx(getattr(read, name), rel=0.2 if name == "gamma" else 0.1), name
    assert (read.vol_decay, simulated.vol_decay) == pytest.approx((0, 0), abs=0.002)


def test_moves_that_are_scaled_a_long_way_keep_the_forward(index):
    kernel, sigma = index.trained.learned.dynamics.kernel, np.full((1, 2**15), 0.03)
    moves = kernel.stretched(kernel.moves(kernel.tables[:1], 0.0, sigma), sigma, np.array([[12.0]]))
    assert -1 < moves.min() < -0.89
    assert moves.mean() == pytest.approx(0, abs=1e-4)


def test_a_shift_below_zero_fails_only_the_trades_that_it_takes_there(index):
    """Volatility is 24% for a week here, and 17% for two years."""
    week, years = price([trade(CALL, 5), trade(CALL, 504)], index.model(), Market(100.0, vol_shift=-0.19))
    assert week.price >= 0
    assert isinstance(years, ModelError)
    assert years.reason == "volatility_not_positive"


def test_at_constant_volatility_the_rhos_are_black_s(flat):
    (found,) = flat.price([trade(CALL, 126)])

    def blacks(rate, dividend_yield):
        forward = 100 * np.exp((rate - dividend_yield) / 2)
        return np.exp(-rate / 2) * forward * black.otm_value(103 / forward, 0.25 * 0.5**0.5)

    assert found.greeks.rho == pytest.approx(blacks(0.045, 0.01) - blacks(0.035, 0.01), rel=0.01)
    assert found.greeks.yield_rho == pytest.approx(blacks(0.04, 0.015) - blacks(0.04, 0.005), rel=0.01)
