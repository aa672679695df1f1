import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import load, save

from app.wording import warning
from models.markets import CIR, GBM, GLV
from models.numerics.black import implied_total_vol
from models.series import Series
from models.spliced.model import SplicedModel
from models.spliced.training import train
from tests.support.wording import refused

RNG = np.random.default_rng(0)
NOISE = RNG.normal(0, 0.01, 1500)


def walk(logs, steps_per_year=252):
    return Series.regular(50 * np.exp(np.append(0, np.cumsum(logs))), steps_per_year)


AWKWARD = {
    "shortest": walk(NOISE[:100]),
    "monthly": walk(5 * NOISE[:240], 12),
    "hourly": walk(NOISE / 5, 8760),
    "mostly unchanged": walk(NOISE * (RNG.random(1500) < 0.1)),
    "pegged, then floating": walk(np.append(np.zeros(1100), NOISE[:400])),
    "floating, then pegged": walk(np.append(NOISE[:400], np.zeros(1100))),
    "tiny moves": walk(NOISE * 1e-4),
    "spikes": walk(4 * NOISE + np.diff(1.5 * (RNG.random(1501) < 0.01))),
    "wild": walk(25 * NOISE[:500]),
    "one collapse": walk(np.append(NOISE, -3)),
    "bouncing between two prices": walk(0.01 * (-1) ** np.arange(400)),
    "suspended": replace(walk(np.r_[NOISE, np.zeros(99), 0.1]), spans=np.r_[np.ones(1500), np.zeros(99), 100]),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_history_gives_sane_quotes(name):
    series = AWKWARD[name]
    model = train(series, effort=0.03)
    json.dumps([model.diagnostics, model.loss_curves, model.header()], allow_nan=False)
    state, steps = model.states(series)[-1], np.array([1, 20, model.max_steps])
    values = model.otm_values(np.tile(state, (3, 1)), steps, np.zeros(3), np.ones((3, 1)))
    deviations = implied_total_vol(values, 1.0)
    sizes = deviations[:, 0] / np.sqrt(steps) / np.diff(np.log(series.prices)).std()
    assert 0.003 < sizes.min() <= sizes.max() < 8
    low, high = model.vol_band(state, steps, np.ones((3, 1)), deviations)
    assert 0 < low.min() <= low.max() < 1 < high.min() <= high.max() < 6
    assert np.isfinite(model.policy_path(series)).all()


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
    assert found["out_of_time"]["gain"] > 0.05
    assert flat["out_of_time"]["gain"] == 0
    assert flat["shocks"]["size_independence_p_value"] < 1e-9 < found["shocks"]["size_independence_p_value"]
    assert not flat["shocks"]["look_independent"]
    assert max(found["kernel"][each] for each in ("bond_error", "stock_error", "simulated_stock_error")) < 1e-12
    assert 0 < found["value_gap"]["today"]["rms"] < 0.25


def test_intervals_match_the_sampling_error_and_widen_with_strike_and_short_histories():
    def widths(moves):
        model = train(Series.regular(GBM.simulate(moves, 1 / 252, seed=4), 252), state="constant", effort=0.2)
        moneyness, deviation = np.exp([[0, -0.15, -0.4, 0.4]]), np.array([[0.07, 0.07, 0.07, np.nan]])
        return np.log(model.vol_band(np.zeros(1), np.array([21.0]), moneyness, deviation)[1][0])

    short, long = widths(250), widths(2500)
    # A sample's volatility has a relative standard error of 1 / sqrt(2 n). Nine replicates measure it roughly.
    np.testing.assert_allclose([short[0], long[0]], 1.645 / np.sqrt([500, 5000]), rtol=0.35)
    assert long[0] < long[1] < long[2]
    assert long[0] < long[3]


def warnings(model, state, ratio=1.0, carry=0.02, hold_state=False):
    moved = model.moved(state, np.array([ratio]), hold_state)[0]
    return [warning(each) for each in model.warnings(moved, carry, hold_state)]


def test_a_warning_names_no_dependence_that_the_version_lacks(index_model, index_series):
    mostly_constant = train(Series.regular(CIR.simulate(500, 1 / 252, seed=4), 252, 0.02), effort=0.03)
    assert mostly_constant.state == "constant"
    assert mostly_constant.dynamics.uses_level
    far = warnings(mostly_constant, np.zeros(1), ratio=3)[0]
    assert far.code == "unfamiliar_state"
    assert "depends on the price" not in far.message
    assert "depends on the price" in warnings(replace(mostly_constant, state="level"), np.zeros(1), ratio=3)[0].message

    crashed = index_model.moved(index_model.states(index_series)[-1], np.array([0.01]), False)[0]
    assert "the move to the spot" in warnings(index_model, crashed, ratio=0.9)[0].message
    assert "the move to the spot" not in warnings(index_model, crashed, ratio=0.9, hold_state=True)[0].message
    assert "Recent moves" not in warnings(replace(index_model, state="level"), crashed)[0].message


def test_only_unfamiliar_states_and_carries_are_warned_of(index_model, index_series):
    def codes(*arguments, **options):
        return [each.code for each in warnings(*arguments, **options)]

    states = index_model.states(index_series)
    assert not any(codes(index_model, state) for state in states[::20])
    assert codes(index_model, states[-1], carry=0.9) == []
    assert codes(index_model, states[-1], ratio=0.01) == ["unfamiliar_state"]
    assert codes(replace(index_model, value_error=0.05), states[-1]) == ["rough_network"]
    level = train(Series.regular(GLV.simulate(2520, 1 / 252, seed=0)[::-1], 252, 0.02), state="level", effort=0.1)
    # So short a training leaves this steep curve rough, which is not what the rest is about.
    level = replace(level, value_error=0.0)
    assert codes(level, np.zeros(1)) == []
    assert codes(level, np.zeros(1), ratio=3) == ["unfamiliar_state"]
    assert codes(level, np.zeros(1), carry=0.9) == ["unfamiliar_carry"]
