import doctest

import numpy as np
import pytest
from arch.data import nasdaq, sp500, vix, wti
from arch.unitroot import VarianceRatio

from app.quoting.behaviour_warnings import behaviour_warnings
from benchmarks.price_behaviour import FREE, MANAGED, REVERTING, reverting, simulated, walk
from models import price_behaviour
from models.markets import CIR
from models.price_behaviour import management, mean_reversion
from models.series import Series


def codes(series):
    return [warning.code for warning in behaviour_warnings(series)]


def prices(simulate, days=2521, seed=0, **terms):
    return np.exp(simulate(np.random.default_rng(seed), (1, days), **terms)[0])


def test_the_examples_run():
    failed, attempted = doctest.testmod(price_behaviour)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("name", FREE)
@pytest.mark.parametrize(("years", "every"), [(2, 1), (10, 1), (10, 5), (10, 21)])
def test_a_free_price_seldom_draws_a_warning(name, years, every):
    assert sum(simulated(FREE[name], years, 200, every)) <= 0.03


@pytest.mark.parametrize("name", ["Half-life of two weeks", "Half-life of a month", "Spikes that fade"])
@pytest.mark.parametrize("every", [1, 5])
def test_ten_years_show_mean_reversion(name, every):
    assert simulated(REVERTING[name], 10, 100, every)[0] >= 0.85


@pytest.mark.parametrize("name", MANAGED)
def test_a_managed_price_is_found(name):
    # A price that has left its floor for a year moves freely.
    assert simulated(MANAGED[name], 5, 100)[1] >= (0.55 if name.startswith("Floor") else 0.95)


@pytest.mark.parametrize("every", [5, 21])
def test_a_peg_shows_in_weekly_and_monthly_closes(every):
    assert simulated(MANAGED["Peg"], 10, 20, every) == (0, 1)


@pytest.mark.parametrize(
    ("dataset", "column", "due"),
    [(sp500, "Close", []), (nasdaq, "Close", []), (wti, "DCOILWTICO", []), (vix, "vix", ["mean_reverting"])],
)
def test_real_histories(dataset, column, due):
    assert codes(Series.regular(dataset.load()[column].dropna(), 252)) == due


def test_the_half_life_and_the_variance_ratio_are_the_true_ones():
    closes = prices(reverting, 7500, half_life=1 / 12)
    found = mean_reversion(Series.regular(closes, 252))
    assert found.half_life == pytest.approx(1 / 12, rel=0.2)
    quarter, week = (VarianceRatio(np.log(closes), lags).vr for lags in (63, 5))
    assert found.variance_ratio == pytest.approx(quarter / week, rel=0.01)


def test_the_papers_market_reverts_too_slowly_to_warn_however_long_its_history():
    assert codes(Series.regular(CIR.simulate(30_000, 1 / 252, seed=0), 252)) == []


@pytest.mark.parametrize("seed", range(5))
def test_the_findings_hold_in_any_unit_and_for_the_inverse_rate(seed):
    for test, simulate in ((mean_reversion, REVERTING["Half-life of a month"]), (management, MANAGED["Peg"])):
        closes = prices(simulate, seed=seed)
        found = test(Series.regular(closes, 252))
        assert test(Series.regular(700 / closes, 252))[-2:] == pytest.approx(found[-2:], rel=0.05)


def test_a_suspension_is_not_a_peg():
    closes, spans = prices(walk), np.ones(2520)
    closes[-200:], spans[-200:] = closes[-201], 0
    assert codes(Series(closes, spans, 252)) == []


def test_a_peg_that_is_seldom_requoted_is_found():
    spans = np.tile([*[0.0] * 39, 40], 63)
    closes = np.repeat(prices(MANAGED["Peg"], 64), 40)[:2521]
    assert codes(Series(closes, spans, 252)) == ["managed_price"]


@pytest.mark.parametrize("steps_per_year", [1, 4, 12, 252, 10_000])
@pytest.mark.parametrize("rows", [2, 51, 101, 400])
def test_any_length_and_frequency_gives_an_answer(steps_per_year, rows):
    for closes in (prices(walk, rows), np.ones(rows), 1.0 + np.arange(rows) % 2, 1.01 ** np.arange(rows)):
        assert set(codes(Series.regular(closes, steps_per_year))) <= {"managed_price", "mean_reverting"}
