import tracemalloc

import numpy as np
import pytest

from models.markets import GBM
from models.paper.payoffs import Payment, vanilla
from models.paper.windows import LEAST_GROWTH, Moves, Windows
from models.series import Series
from tests.support.wording import refused

SERIES = Series.regular(50 * GBM.simulate(400, 1 / 252, seed=0), 252, carry=0.03)


def coin_tosses():
    """Moves of +2% and -1% in which every run of three comes equally often: the market is complete and known."""
    excess = np.where(np.array([*[0, 0, 0, 1, 0, 1, 1, 1] * 10, 0, 0]), 0.02, -0.01)
    prices = np.cumprod(np.append(100, 1 + excess)) * np.exp(0.05 * np.arange(83) / 252)
    return Moves.of(Series.regular(prices, 252, carry=0.05)), np.full(82, 25.0)  # 25 is log-optimal


def mean_deflated(windows, payoff):
    ((j, prices),) = windows.chunks()
    return windows.deflated(payoff, j, prices / prices[:, :1]).mean()


def test_windows_and_kernel_are_those_of_algorithm_1_written_out():
    moves, riskless = Moves.of(SERIES), np.expm1(0.03 / 252)
    fractions = 3 * np.sin(moves.spots)
    windows = Windows(moves, fractions, 21, rate=0.03, dividend_yield=0)
    assert windows.count == 380
    for j in (0, 117, 379):
        path, wealth = SERIES.prices[j : j + 22], [1.0]
        for n in range(21):
            wealth.append(wealth[n] * (1 + riskless + fractions[j + n] * (path[n + 1] / path[n] - 1 - riskless)))
        assert windows.prices(slice(j, j + 1))[0] == pytest.approx(path, rel=1e-12)
        assert windows.price_at(np.full(22, j), np.arange(22)) == pytest.approx(path, rel=1e-12)
        assert windows.kernel(np.full(22, j), np.arange(22)) == pytest.approx(1 / np.array(wealth), rel=1e-12)


@pytest.mark.parametrize("steps", [2.01, 2.5, 3])
@pytest.mark.parametrize(("rate", "dividend_yield"), [(0.05, 0), (0.4, 0.1), (-0.1, 0.3)])
def test_the_kernel_prices_the_bond_and_the_forward_at_the_quotes_rates(steps, rate, dividend_yield):
    windows = Windows(*coin_tosses(), steps, rate, dividend_yield)
    assert mean_deflated(windows, lambda s: s[:, 0]) == pytest.approx(np.exp(-rate * steps / 252), rel=1e-12)
    assert mean_deflated(windows, lambda s: s[:, -1]) == pytest.approx(np.exp(-dividend_yield * steps / 252), rel=1e-12)


def test_a_call_has_its_binomial_price():
    # The risk-neutral chance of a rise is 1/3, and the call pays after two rises or three.
    binomial = (1.02**3 - 1) / 27 + (1.02**2 * 0.99 - 1) * 6 / 27
    assert mean_deflated(Windows(*coin_tosses(), 3, 0, 0), vanilla("call", 1)) == pytest.approx(binomial, rel=1e-12)


def test_a_fraction_of_a_step_adds_that_fraction_of_its_variance():
    second_moment = mean_deflated(Windows(*coin_tosses(), 2.3, 0, 0), lambda s: s[:, -1] ** 2)
    assert second_moment == pytest.approx((1 + 2e-4) ** 2 * (1 + 0.3 * 2e-4), rel=1e-12)


def test_an_early_payment_takes_the_kernel_of_its_own_step():
    def one_at_the_first_rise(prices):
        rose = np.diff(prices) > 0
        return Payment(rose.any(1).astype(float), rose.argmax(1) + 1)

    expected = sum((2 / 3) ** (n - 1) / 3 * np.exp(-0.9 * n / 252) for n in (1, 2, 3))
    assert mean_deflated(Windows(*coin_tosses(), 3, 0.9, 0), one_at_the_first_rise) == pytest.approx(expected)


def test_a_suspension_counts_as_one_move_of_ordinary_size():
    moves = Moves.of(Series(np.array([100, 101, 101, 101, 101, 109.08]), np.array([1.0, 0, 0, 0, 4]), 252))
    assert moves.spots.tolist() == [100, 101]
    assert moves.excess == pytest.approx([0.01, 0.04])


def test_ruinous_leverage_leaves_the_kernel_positive_and_bounded():
    moves, _ = coin_tosses()
    windows = Windows(moves, np.full(82, 500.0), 1, 0, 0)
    assert np.unique(windows.kernel(np.arange(82), 1).round(9)) == pytest.approx([1 / 11, 1 / LEAST_GROWTH])


def test_memory_does_not_grow_with_the_length_of_the_windows():
    moves, peaks = Moves.of(Series.regular(GBM.simulate(20_000, 1e-3, seed=0), 1000)), []
    for steps in (30, 600):
        tracemalloc.start()
        windows = Windows(moves, np.ones(20_000), steps, 0, 0)
        assert sum(len(prices) for _, prices in windows.chunks()) == 20_001 - steps
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_a_maturity_over_half_the_history_is_refused():
    assert Windows(Moves.of(SERIES), np.zeros(400), 200, 0, 0).count == 201
    with refused("cannot_learn", r"201 steps needs 402 moves .* there are 400"):
        Windows(Moves.of(SERIES), np.zeros(400), 200.5, 0, 0)
