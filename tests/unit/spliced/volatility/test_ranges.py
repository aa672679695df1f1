"""Learning from highs and lows, in a market whose volatility wanders unseen."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from models.series import Series
from models.spliced.paths import Paths
from models.spliced.training import learn, train_dynamics

DAYS, TRADES = 3000, 40


@pytest.fixture(scope="module")
def market():
    """The series with its bars, and each move's true volatility. A fifth of a day's variance falls overnight."""
    rng = np.random.default_rng(0)
    sigma = 0.015 * np.exp(lfilter([0.08], [1, -0.98], rng.standard_normal(DAYS)))
    shares = np.append(0.2, np.full(TRADES, 0.8 / TRADES))
    logs = np.cumsum(sigma[:, None] * np.sqrt(shares) * rng.standard_normal((DAYS, TRADES + 1))).reshape(DAYS, -1)
    bars = np.exp(np.column_stack([logs[:, 0], logs.max(1), logs.min(1)]) - logs[:, -1:])
    return Series(50 * np.exp(logs[:, -1]), np.ones(DAYS - 1), 252, bars=bars), sigma[1:]


@pytest.fixture(scope="module")
def with_bars(market):
    return train_dynamics(market[0])


@pytest.fixture(scope="module")
def without_bars(market):
    return train_dynamics(replace(market[0], bars=None))


def log_errors(dynamics, series, sigma):
    return np.log(dynamics.sigma(dynamics.states(series))[:-1] * dynamics.shocks.std() / sigma)


def test_ranges_bring_the_forecast_nearer_to_the_true_volatility(market, with_bars, without_bars):
    sharp, blunt = log_errors(with_bars, *market), log_errors(without_bars, *market)
    assert sharp.std() < 0.95 * blunt.std()
    # The ranges miss the night, and the level must not.
    assert abs(sharp.mean() - blunt.mean()) < 0.03


def test_a_model_that_learned_from_bars_still_forecasts_from_closes_alone(market, with_bars, without_bars):
    series, sigma = market
    errors, best = (log_errors(each, replace(series, bars=None), sigma) for each in (with_bars, without_bars))
    assert errors.std() < 1.1 * best.std()
    assert abs(errors.mean() - best.mean()) < 0.05


def test_a_model_that_learned_without_bars_ignores_them(market, without_bars):
    np.testing.assert_array_equal(without_bars.states(market[0]), without_bars.states(replace(market[0], bars=None)))


def test_a_state_depends_on_no_later_bar_and_on_no_open(market, with_bars):
    series = market[0]
    bars = series.bars.copy()
    bars[1001:, 1], bars[:, 0] = 1.1 * bars[1001:, 1], np.nan
    changed = (with_bars.states(replace(series, bars=bars)) != with_bars.states(series)).any(1)
    assert changed.argmax() == 1001


@pytest.mark.parametrize(
    ("spoil", "used", "tried"),
    [
        (lambda bars, rng: np.where(rng.random((DAYS, 1)) < 0.3, np.nan, bars), True, True),
        (lambda bars, rng: np.where(np.arange(DAYS)[:, None] == 700, [1, 1, 0.5], bars), True, True),
        (lambda bars, rng: rng.permutation(bars), False, True),
        (lambda bars, rng: np.where(np.arange(DAYS)[:, None] < DAYS - 200, np.nan, bars), False, False),
        (lambda bars, rng: np.ones_like(bars), False, False),
    ],
    ids=["some missing", "a flash crash", "of other days", "too few", "flat"],
)
def test_bars_are_used_only_where_they_help(market, spoil, used, tried):
    series, sigma = market
    series = replace(series, bars=spoil(series.bars, np.random.default_rng(1)))
    learned = learn(series, "auto", np.random.default_rng(0))
    assert (learned.dynamics.volatility.uses_ranges, learned.candidates.range_evidence is not None) == (used, tried)
    assert abs(log_errors(learned.dynamics, series, sigma).mean()) < 0.08


def last_sigma(dynamics, series, bars):
    return dynamics.sigma(dynamics.states(replace(series, bars=bars)))[-1]


def test_a_bad_print_counts_for_no_more_than_a_wild_day(market, with_bars):
    series, sigmas = market[0], []
    for low in (series.bars[-1, 2], 0.8, 0.5):
        sigmas.append(last_sigma(with_bars, series, np.vstack([series.bars[:-1], [1, 1, low]])))
    assert sigmas[1] == sigmas[2] < 1.4 * sigmas[0]


@pytest.mark.parametrize("width", [0.5, 2])
def test_half_a_year_of_another_vendors_ranges_hardly_moves_the_forecast(market, with_bars, width):
    series = market[0]
    bars = np.vstack([series.bars[:-126], series.bars[-126:] ** width])
    # Taken at their word, they would move it by -20% or +50%.
    assert last_sigma(with_bars, series, bars) == pytest.approx(last_sigma(with_bars, series, series.bars), rel=0.13)


@pytest.mark.parametrize(("span", "bar"), [(1, [1, 1, 1]), (5, [1, 1.05, 0.95])], ids=["at its limit", "a whole week"])
def test_a_bar_that_does_not_tell_of_one_step_leaves_the_close_to_itself(market, with_bars, span, bar):
    series = replace(market[0], spans=np.append(market[0].spans[:-1], span))
    odd, missing = (np.vstack([series.bars[:-1], each]) for each in (bar, [np.nan] * 3))
    assert last_sigma(with_bars, series, odd) == last_sigma(with_bars, series, missing)


def test_a_move_and_a_quiet_close_add_up_to_the_average_real_close(market, with_bars):
    """This is why the Greeks explain a day's change, though a live spot comes without its range."""
    series = market[0]
    states = with_bars.states(series)
    moved = with_bars.moved(states[:-1], series.prices[1:] / series.prices[:-1], hold_state=False)
    fading = np.array([with_bars.fading(each) for each in states[:-1]])
    real, foreseen, unfaded = (np.log(with_bars.sigma(each)) for each in (states[1:], moved + fading, moved))
    assert abs(np.mean(foreseen - real)) < 0.1 * np.mean(unfaded - real)


def test_a_path_expects_the_range_that_its_move_implies(market, with_bars):
    state, ranges = with_bars.states(market[0])[-1], with_bars.volatility.ewma.ranges
    assert 0.5 < ranges.slope < 0.9
    paths = Paths(with_bars, np.tile(state, (2, 1)), dtype=float)
    ratios = paths.step(np.array([0.3, 0.7]))
    expected = with_bars.moved(state, ratios, hold_state=False) + with_bars.fading(state)
    np.testing.assert_allclose(paths.states, expected, rtol=0.01)


def test_a_move_to_the_spot_is_smooth_at_the_close(market, with_bars):
    state = with_bars.states(market[0])[-1]
    np.testing.assert_array_equal(with_bars.moved(state, np.ones(1), False)[0], state)
    bends = np.diff(with_bars.sigma(with_bars.moved(state, 1 + 1e-4 * np.arange(-4, 5), False)), 2)
    assert np.abs(np.diff(bends)).max() < 0.05 * np.abs(bends).max()
