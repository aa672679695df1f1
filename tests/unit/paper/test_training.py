import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from safetensors.numpy import load, save

from app.wording import warning
from models.markets import GLV, PAPER_STEP_YEARS
from models.numerics.finite_differences import vanilla_prices
from models.paper.model import PaperModel, ValueNetwork
from models.paper.settings import PaperSettings, Shape
from models.paper.training import European, Payment, train, train_values, vanilla
from models.series import Series
from tests.support.wording import refused

LONG = Series.regular(GLV.simulate(130_000, PAPER_STEP_YEARS, seed=0), 1 / PAPER_STEP_YEARS, GLV.rate)
SHORT = LONG.between(0, 1500)
RATES = {"rate": GLV.rate, "dividend_yield": 0}
SPOTS = np.array([0.95, 1.0, 1.05])


@pytest.fixture(scope="module")
def model():
    return train(LONG, PaperSettings())


@pytest.fixture(scope="module")
def short_model():
    return train(SHORT, PaperSettings(), effort=0.05)


def quickly(model, payoffs, steps=10, series=SHORT, **options):
    return train_values(model, series, steps, payoffs, effort=0.05, **RATES, **options)


def true_prices(type, steps, rates=RATES):
    return vanilla_prices(GLV.volatility, type, strikes=1, spots=SPOTS, years=steps * PAPER_STEP_YEARS, **rates)[:, 0]


def stored(thing):
    return type(thing).restore(load(save(thing.tensors())), json.loads(json.dumps(thing.header(), allow_nan=False)))


def test_the_policy_is_near_that_of_theorem_1(model):
    spots = np.quantile(LONG.prices, np.linspace(0.1, 0.9, 17))
    optimal = GLV.optimal_fraction(spots)
    # Over histories of this length the error averages 0.18.
    assert np.linalg.norm(model.policy(spots) - optimal) < 0.35 * np.linalg.norm(optimal)
    assert model.diagnostics["loss"] == pytest.approx(np.mean(model.loss_curves["policy"][-20:]), rel=0.05)


@pytest.mark.parametrize("rates", [RATES, {"rate": 0.15, "dividend_yield": 0.03}], ids=["own", "overridden"])
def test_v0_is_near_the_finite_difference_price(model, rates):
    networks = train_values(model, LONG, 33, [vanilla("call", 1), vanilla("put", 1)], effort=0.6, **rates)
    for type, network in zip(("call", "put"), networks, strict=True):
        # Three times the sampling error of a price in the money. A neglected override would be 0.005 off.
        assert network.value(SPOTS, 33) == pytest.approx(true_prices(type, 33, rates), abs=3e-3)
        # The payoff's standard deviation is 0.037, and some 2,060 separate windows start near this spot.
        assert network.standard_error(1.0) == pytest.approx(0.037 / np.sqrt(2060), rel=0.4)


def test_one_martingale_network_prices_every_maturity(model):
    timed = replace(model, settings=PaperSettings(value_network="martingale", batch_size=256))
    (network,) = train_values(timed, LONG, 5, [vanilla("call", 1)], effort=0.5, **RATES)
    assert network.spans_time
    assert network.steps == model.horizon_steps == 34
    for steps in (3, 12.5, 33):
        # The price at the money runs from 0.007 to 0.023 over these.
        assert stored(network).value(SPOTS, steps) == pytest.approx(true_prices("call", steps), abs=3e-3)
    assert network.bump(3) < network.bump(33)


def test_what_v_t_s_cannot_price_gets_a_v0(short_model):
    timed = replace(short_model, settings=PaperSettings(value_network="martingale"))
    networks = quickly(timed, [lambda s: s.mean(1), vanilla("put", 1)]) + quickly(timed, [vanilla("put", 1)], steps=40)
    assert [(network.spans_time, network.steps) for network in networks] == [(False, 10), (True, 34), (False, 40)]
    with pytest.raises(ValueError, match="a maturity of 10 steps"):
        networks[0].value(SPOTS, 9)
    with pytest.raises(ValueError, match="up to 34 steps"):
        networks[1].value(SPOTS, 35)


def test_cash_paid_at_once_and_a_payoff_never_paid_are_exact(short_model):
    now, never = quickly(
        short_model, [lambda s: Payment(np.full(len(s), 7.0), np.zeros(len(s), int)), vanilla("call", 9)]
    )
    assert now.value(SPOTS, 10) == pytest.approx(7)
    assert never.value(SPOTS, 10).tolist() == [0, 0, 0]
    assert np.isnan(never.standard_error(SPOTS)).all()


def test_a_price_of_5000_works_like_a_price_of_1(short_model):
    dear = replace(SHORT, prices=5000 * SHORT.prices)
    dear_model = train(dear, PaperSettings(), effort=0.05)
    (one,), (other,) = (
        quickly(short_model, [vanilla("put", 1)]),
        quickly(dear_model, [vanilla("put", 5000)], series=dear),
    )
    assert other.value(5000 * SPOTS, 10) / 5000 == pytest.approx(one.value(SPOTS, 10), abs=1e-5)


@pytest.mark.parametrize("value_network", ["v0", "martingale"])
def test_a_network_is_the_same_alone_and_in_a_chain(short_model, value_network):
    model = replace(short_model, settings=PaperSettings(value_network=value_network))
    chain = [vanilla(type, strike) for strike in np.linspace(0.9, 1.1, 9) for type in ("call", "put")]
    together = quickly(model, chain)
    for index in (0, 9, 17):
        assert np.array_equal(quickly(model, [chain[index]])[0].value(SPOTS, 10), together[index].value(SPOTS, 10))


def test_the_seed_alone_decides_the_policy(short_model):
    threads = torch.get_num_threads()
    again, other = (train(SHORT, PaperSettings(), effort=0.05, seed=seed) for seed in (0, 1))
    assert np.array_equal(again.policy(SPOTS), short_model.policy(SPOTS))
    assert not np.array_equal(other.policy(SPOTS), short_model.policy(SPOTS))
    assert torch.get_num_threads() == threads


def test_the_candidate_with_the_lowest_loss_is_kept():
    shapes = [Shape(depth=1, width=4), Shape(kind="residual", depth=3), Shape(depth=1, width=5)]
    model = train(SHORT, PaperSettings(policy_shapes=shapes, put_shapes=shapes), effort=0.05)
    put, call = quickly(model, [vanilla("put", 1), vanilla("call", 1)])
    for diagnostics, network in [(model.diagnostics, model.policy.network), (put.diagnostics, put.network)]:
        losses = [candidate["loss"] for candidate in diagnostics["candidates"]]
        assert len(set(losses)) == 3
        assert network.shape == shapes[np.argmin(losses)]
    assert len(call.diagnostics["candidates"]) == 1


def test_stored_networks_give_the_same_numbers(short_model):
    (network,) = quickly(short_model, [European(lambda finals: (finals > 1).astype(float), focus=1)], steps=7.5)
    assert np.array_equal(stored(network).value(SPOTS, 7.5), network.value(SPOTS, 7.5))
    assert np.array_equal(stored(network).standard_error(SPOTS), network.standard_error(SPOTS), equal_nan=True)
    assert np.array_equal(stored(short_model).policy_path(SHORT), short_model.policy_path(SHORT))
    assert stored(short_model).warnings(9, 5) == short_model.warnings(9, 5)
    json.dumps([short_model.diagnostics, short_model.loss_curves, network.diagnostics], allow_nan=False)


@pytest.mark.parametrize("kind", [PaperModel, ValueNetwork])
def test_a_newer_format_is_refused(kind):
    with refused("error", "Upgrade kernelquote"):
        kind.restore({}, {"format": 2})


def test_the_path_follows_the_wealth_equation(short_model):
    fraction, wealth, kernel = short_model.policy_path(SHORT)
    riskless = np.expm1(GLV.rate * PAPER_STEP_YEARS)
    growth = 1 + riskless + fraction[:-1] * (np.diff(SHORT.prices) / SHORT.prices[:-1] - riskless)
    assert wealth == pytest.approx(np.cumprod(np.append(1, growth)))
    assert kernel * wealth == pytest.approx(1)
    assert np.interp(SHORT.prices, *short_model.policy_curve(SHORT)) == pytest.approx(fraction, abs=1e-3)


def test_warnings_name_a_short_history_and_a_strange_spot(model, short_model):
    def codes(model, spot, steps):
        return [warning(each).code for each in model.warnings(spot, steps)]

    assert codes(model, 1, 33) == []
    assert codes(model, 1, 333) == ["short_history"]
    assert codes(model, LONG.prices.max(), 33) == ["spot_rarely_seen"]
    assert codes(model, 1.01 * LONG.prices.max(), 33) == ["spot_outside_history"]
    timed = replace(model, settings=PaperSettings(value_network="martingale"))
    assert [codes(timed, 1, 2), codes(timed, 1, 5), codes(model, 1, 2)] == [["near_expiry"], [], []]
    assert codes(short_model, 1, 1) == ["short_history"]
    assert "50.00% below the lowest" in warning(short_model.warnings(SHORT.prices.min() / 2, 1)[1]).message


def test_what_the_history_cannot_support_is_refused(short_model):
    with refused("cannot_learn", "Shorten the horizon"):
        train(SHORT.between(0, 500), PaperSettings(horizon=1))
    with refused("cannot_learn", "no volatility"):
        train(Series.regular(np.ones(500), 252), PaperSettings())
    with refused("cannot_learn", "not finite"):
        quickly(short_model, [lambda s: np.full(len(s), np.nan)])


def test_a_report_can_stop_the_training(short_model):
    def cancel(stage, progress):
        raise InterruptedError(stage)

    with pytest.raises(InterruptedError, match="policy"):
        train(SHORT, PaperSettings(), report=cancel)
    with pytest.raises(InterruptedError, match="value networks"):
        quickly(short_model, [vanilla("call", 1)], report=cancel)


def test_quoting_needs_no_torch():
    code = "import sys, models.paper.model; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[3], check=False).returncode == 0
