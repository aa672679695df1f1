import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import load, save

from models.numerics.black import implied_total_vol
from models.series import Series
from models.spliced.model import SplicedModel
from models.spliced.training import train
from tests.support.wording import refused

RNG = np.random.default_rng(0)
NOISE = RNG.normal(0, 0.01, 1500)


def walk(logs, steps_per_year=252):
    return Series.regular(50 * np.exp(np.append(0, np.cumsum(logs))), steps_per_year)


def about(volatility, tolerance):
    return np.multiply(volatility, 1 - tolerance), np.multiply(volatility, 1 + tolerance)


SPARSE = walk(NOISE * (RNG.random(1500) < 0.1))
SPIKY = walk(4 * NOISE + np.diff(1.5 * (RNG.random(1501) < 0.01)))
SUSPENDED = replace(walk(np.r_[NOISE, np.zeros(99), 0.1]), spans=np.r_[np.ones(1500), np.zeros(99), 100])
UNPEGGED = walk(np.append(np.zeros(1100), NOISE[:400]))

# Each history, and bounds on a step's implied volatility at the money, at 1 step, at 20 and at the longest maturity.
# Where the moves are normal, the bounds are the true volatility give or take three standard errors, 3 / sqrt(2 n).
AWKWARD = {
    "shortest": (walk(NOISE[:100]), about(0.01, 0.21)),
    # So few moves cannot rule out bursts, so the next step also follows the last few.
    "monthly": (walk(5 * NOISE[:240], 12), about(0.05, np.array([0.2, 0.14, 0.14]))),
    "hourly": (walk(NOISE / 5, 8760), about(0.002, 0.055)),
    "tiny moves": (walk(NOISE * 1e-4), about(1e-6, 0.055)),
    "suspended": (SUSPENDED, about(0.01, 0.055)),
    # At the longest maturity a total volatility of 9 meets V0's bound of 5.
    "wild": (walk(25 * NOISE[:500]), about([0.25, 0.25, 5 / 1336**0.5], 0.15)),
    # An option at the money is worth the mean absolute move: 0.01 E sqrt(N / steps), where N of the steps move.
    "mostly unchanged": (SPARSE, about([0.001, 0.0029, 0.00316], 0.3)),
    # Splicing does not see the alternation, so these read as independent moves of their size. One such move is worth
    # sqrt(pi / 2) of a normal one, though V0's smooth law may not reach that.
    "bouncing between two prices": (walk(0.01 * (-1) ** np.arange(400)), (0.008, [0.013, 0.012, 0.012])),
    # The rest have no one true volatility. A peg is far calmer than the float before it.
    "floating, then pegged": (walk(np.append(NOISE[:400], np.zeros(1100))), (1e-5, 0.01 / 20)),
    # Many times the calm 0.01 at first, and most of the way back in the end.
    "one collapse": (walk(np.append(NOISE, -3)), ([0.08, 0.06, 0.012], [0.2, 0.16, 0.04])),
}


def at_the_money(series):
    """The model, a step's implied volatility at three maturities, and the upper multiplier of each one's interval."""
    model = train(series, effort=0.03)
    state, steps = model.states(series)[-1], np.array([1, 20, model.max_steps])
    total_vols = implied_total_vol(model.otm_values(np.tile(state, (3, 1)), steps, np.zeros(3), np.ones((3, 1))), 1.0)
    return model, total_vols[:, 0] / np.sqrt(steps), model.vol_band(state, steps, np.ones((3, 1)), total_vols)[1]


@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_history_is_quoted_near_its_own_volatility(name):
    series, (lowest, highest) = AWKWARD[name]
    model, volatilities, multipliers = at_the_money(series)
    np.testing.assert_array_less(lowest, volatilities)
    np.testing.assert_array_less(volatilities, highest)
    # No interval is much narrower than the sampling error. Only a collapse, or the years ahead of a peg, leaves a
    # factor of two in doubt.
    assert np.log(multipliers).min() > 0.6 * 1.645 / np.sqrt(2 * len(series.spans))
    assert (multipliers[:2].max() > 2) == (name == "one collapse")
    assert (multipliers.max() > 2) == (name in ("one collapse", "floating, then pegged"))
    json.dumps([model.diagnostics, model.loss_curves, model.header()], allow_nan=False)
    assert np.isfinite(model.policy_path(series)).all()


def test_a_history_of_fourfold_spikes_is_quoted_far_above_its_calm_days_and_called_rough():
    model, volatilities, _ = at_the_money(SPIKY)
    assert volatilities.min() > 2 * 0.04
    assert "rough_surface" in [each.reason for each in model.warnings(model.states(SPIKY)[-1], 0, False)]


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="The peg's days stay among the shocks that are drawn.")
def test_a_price_that_has_left_its_peg_is_quoted_near_its_floating_volatility():
    np.testing.assert_allclose(at_the_money(UNPEGGED)[1][:2], 0.01, rtol=0.25)


def test_a_long_peg_gives_a_model_that_can_be_stored_and_whose_shocks_are_flagged():
    model, _, _ = at_the_money(UNPEGGED)
    json.dumps([model.diagnostics, model.loss_curves, model.header()], allow_nan=False)
    assert not model.diagnostics["shocks"]["look_independent"]


@pytest.mark.parametrize(
    ("series", "reason"),
    [
        (walk(NOISE[:50]), "50 moves"),
        (walk(np.zeros(300)), "constant"),
        (walk(np.append(NOISE, 12)), "factor of 1e5"),
        (replace(walk(NOISE), spans=np.r_[np.ones(10), np.zeros(1490)]), "moves"),
    ],
)
def test_a_history_that_cannot_be_learned_is_refused_with_the_reason(series, reason):
    with refused("cannot_learn", reason):
        train(series)


def test_a_seed_fixes_the_model():
    first, again, other = (train(walk(NOISE), seed=seed, effort=0.03).tensors() for seed in (1, 1, 2))
    assert save(first) == save(again) != save(other)


def test_progress_rises_through_every_stage_and_the_watcher_can_cancel():
    seen = []

    def report(stage, progress):
        seen.append((stage, progress))
        if stage == "checks":
            raise InterruptedError

    with pytest.raises(InterruptedError):
        train(walk(NOISE), effort=0.03, report=report)
    stages, shares = zip(*seen, strict=True)
    assert list(dict.fromkeys(stages)) == ["scale", "policy", "paths", "value", "intervals", "checks"]
    assert list(shares) == sorted(shares)


def test_a_stored_model_quotes_the_same(index_model, index_series):
    restored = SplicedModel.restore(load(save(index_model.tensors())), json.loads(json.dumps(index_model.header())))
    steps, moneyness = np.array([30.5]), np.array([[0.9, 1.1]])

    def answers(model):
        states = model.states(index_series)[-1:]
        band = model.vol_band(states[0], steps, moneyness, np.full((1, 2), 0.1))
        return model.otm_values(states, steps, np.zeros(1), moneyness), *band

    np.testing.assert_array_equal(answers(restored), answers(index_model))
    assert restored.value_error == index_model.value_error


def test_a_later_format_is_refused_with_the_cure(index_model):
    with refused("error", "Upgrade"):
        SplicedModel.restore(index_model.tensors(), index_model.header() | {"format": 99})


def test_quoting_imports_neither_torch_nor_the_slow_parts_of_scipy():
    code = "import sys, models.spliced.model, models.spliced.paths; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=Path(__file__).parents[3]).split()
    assert "models.spliced.surface.law" in loaded
    assert not {"torch", "scipy.signal", "scipy.stats", "scipy.optimize", "scipy.interpolate"} & set(loaded)


def test_diagnostics_tell_bursts_from_constant_volatility(index_model, index_series):
    found, flat = index_model.diagnostics, train(index_series, state="constant", effort=0.03).diagnostics
    assert found["states"]["weights"]["volatility"] == 1
    assert found["out_of_time"]["gain"] > 0.15
    assert flat["out_of_time"]["gain"] == 0
    assert flat["shocks"]["size_independence_p_value"] < 1e-9 < found["shocks"]["size_independence_p_value"]
    assert not flat["shocks"]["look_independent"]
    assert max(found["kernel"][each] for each in ("bond_error", "stock_error", "simulated_stock_error")) < 1e-12
    # The check's own noise is 0.07 points, so a gap far under that would mean that it compares V0 with itself.
    assert 0.03 < found["value_gap"]["today"]["rms"] < 0.15
