import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from app.wording import warning
from models.backtest.uncertainty import mean_interval, rms_ratio
from models.backtest.verdict import verdict

RUNS = 600


def overlapping(rng, sales, overlap):
    """(RUNS, sales, 1): each is the sum of the shocks during an option's life, with variance 1."""
    shocks = rng.normal(size=(RUNS, sales + overlap - 1))
    return sliding_window_view(shocks, overlap, axis=1).sum(axis=-1)[..., None] / np.sqrt(overlap)


def share_holding(intervals, truth):
    return np.mean([low <= truth <= high for low, high in intervals])


@pytest.mark.parametrize(("sales", "overlap"), [(100, 1), (350, 4), (350, 25), (100, 12)])
def test_intervals_hold_the_truth_nine_times_in_ten(sales, overlap):
    rng = np.random.default_rng(0)
    shared, own, other = (overlapping(rng, sales, overlap) for _ in range(3))
    ratios = [rms_ratio(*pair, overlap)[1] for pair in zip(shared + 0.3 * own, shared + 0.6 * other, strict=True)]
    # Chance moves a share of 600 by 0.012. At the fewest windows allowed, the last case, a mean's interval holds only
    # about 85%. The ratio's is wide on purpose, for heavy tails.
    assert (
        (0.83 if sales / overlap < 9 else 0.86)
        < share_holding([mean_interval(each, overlap) for each in shared], 0)
        < 0.94
    )
    assert 0.88 < share_holding(ratios, np.sqrt(1.09 / 1.36)) < 0.98


def test_one_crisis_is_not_evidence():
    others = np.random.default_rng(0).normal(size=(350, 1))
    ours = others.copy()
    others[200:204] = 20
    ratio, (_, high) = rms_ratio(ours, others, 4)
    assert ratio < 0.5 < 1 < high


def test_options_sold_together_and_missing_ones_do_not_narrow_an_interval():
    values = overlapping(np.random.default_rng(0), 100, 4)[0]
    padded = np.vstack([np.tile(values, 5), np.full((30, 5), np.nan)])
    assert mean_interval(padded, 4) == pytest.approx(mean_interval(values, 4))


def test_too_few_windows_give_no_interval():
    values = np.random.default_rng(0).normal(size=(80, 1))
    assert mean_interval(values, 10) is not None
    assert mean_interval(values[1:], 10) is None
    assert rms_ratio(values[1:], 2 * values[1:], 10) == (pytest.approx(0.5), None)


def overall(low, high, bias=(-0.01, 0.01), **others):
    return {
        "windows": 20.0,
        "error_ratio": (low + high) / 2,
        "error_ratio_interval": (low, high),
        "bs_hedge_error_ratio": 0.9,
        "risk_ratio": 1.0,
        "risk_ratio_interval": (0.9, 1.1),
        "model": {"bias": sum(bias) / 2, "bias_interval": bias},
    } | others


@pytest.mark.parametrize(
    ("figures", "outcome", "words"),
    [
        (overall(0.8, 0.9), "better", "0.85 times its price error (90% interval 0.80 to 0.90) with our hedge, 0.90"),
        (overall(0.6, 1.002), "no_better", "to 1.002), a gap that luck could explain"),
        (overall(1.02, 1.2), "worse", "Worse than Black-Scholes"),
        (overall(0.8, 0.9, bs_hedge_error_ratio=1.01), "no_better", "1.01 with its own"),
        (overall(0.8, 0.9, bias=(-0.03, -0.01)), "better", "2.00 volatility points below cost"),
        (overall(0.8, 0.9, risk_ratio=1.2, risk_ratio_interval=(1.1, 1.3)), "better", "swung 20% more"),
        (overall(0.4, 0.6, error_ratio_interval=None, windows=5.5), "inconclusive", "there are 5"),
    ],
)
def test_the_verdict_claims_only_what_the_intervals_show(figures, outcome, words):
    found = warning(verdict(figures))
    assert found.code == outcome
    assert words in found.message
