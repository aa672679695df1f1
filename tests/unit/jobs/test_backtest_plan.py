import numpy as np
import pytest

from app.errors import RefusalError
from app.jobs.handlers.backtest_plan import plan_backtest
from app.jobs.handlers.backtest_requests import BacktestRequest
from app.prices.cleaning import clean
from app.prices.history import History, HistorySettings
from app.store.revisions import Revision
from tests.support.histories import random_walk


def revision(rows, days_apart=None, steps_per_year=None):
    closes, dates = random_walk(rows)
    if days_apart:
        dates = np.datetime64("1960-01-04") + days_apart * np.arange(rows)
    history = History(None if steps_per_year else dates, closes, closes)
    settings = HistorySettings(steps_per_year=steps_per_year)
    return Revision(1, history, settings, clean(history, settings))


def test_ten_years_are_tested_on_their_last_seven():
    layout = plan_backtest(revision(2611), BacktestRequest())
    assert layout.maturities == ["1m", "3m", "6m"]
    assert (layout.plan.cuts[0], len(layout.plan.cuts), layout.plan.every) == (783, 4, 5)


def test_default_maturities_are_those_that_the_history_can_judge():
    assert plan_backtest(revision(1000), BacktestRequest()).maturities == ["1m", "3m"]
    assert plan_backtest(revision(340), BacktestRequest()).maturities == ["1m"]


@pytest.mark.parametrize(
    "history",
    [
        revision(2611),
        revision(20_000),
        revision(500, days_apart=1),
        revision(520, days_apart=7),
        revision(240, days_apart=30),
        revision(150, days_apart=91),
        revision(700, steps_per_year=252),
        revision(30_000, steps_per_year=10_000),
    ],
)
def test_the_defaults_fit_any_frequency_and_the_settings_reported_give_the_same_plan(history):
    layout = plan_backtest(history, BacktestRequest())
    assert 100 <= layout.plan.cuts[0] <= layout.plan.cuts[-1] < len(history.history) - 1
    assert plan_backtest(history, BacktestRequest(**layout.settings(BacktestRequest()))).plan == layout.plan


def test_any_request_is_refused_or_trains_on_distinct_rows_inside_the_history():
    rng, planned = np.random.default_rng(0), 0
    for _ in range(150):
        history = revision(int(rng.integers(1, 900)))
        request = BacktestRequest(
            every=int(rng.choice([1, 7, 1000])),
            trainings=int(rng.integers(1, 41)),
            maturities=[f"{rng.integers(0, 90)}bd"],
            **{str(rng.choice(["since", "start", "until"])): str(np.datetime64("2020-06-01") + rng.integers(1700))},
        )
        try:
            layout = plan_backtest(history, request)
        except RefusalError:
            continue
        planned += 1
        assert (np.diff([99, *layout.plan.cuts, len(layout.cleaned.history) - layout.first - 1]) > 0).all()
    assert planned > 10


def test_a_model_of_weekly_prices_is_not_tested_on_daily_ones():
    closes, dates = random_walk(3000)
    history = History(dates, closes, closes)[np.r_[:2000:5, 2000:3000]]
    mixed = Revision(1, history, HistorySettings(), clean(history, HistorySettings()))
    with pytest.raises(RefusalError, match="later start"):
        plan_backtest(mixed, BacktestRequest())
    assert plan_backtest(mixed, BacktestRequest(start=str(dates[2600]))).plan.steps[0] == 22


def test_too_much_work_is_refused_with_a_spacing_that_fits():
    history, asked = revision(20_000), {"start": "1950-01-03", "maturities": ["1y", "2y"]}
    with pytest.raises(RefusalError, match="every=11 or more"):
        plan_backtest(history, BacktestRequest(**asked))
    assert plan_backtest(history, BacktestRequest(**asked, every=11)).plan.every == 11


def test_five_year_options_are_tested_on_more_than_the_usual_ten_years():
    plan = plan_backtest(revision(9000), BacktestRequest(maturities=["5y"])).plan
    assert (plan.steps, plan.cuts[0]) == ((5 * 261,), 8999 - 20 * 261)
    with pytest.raises(RefusalError, match="give an earlier start"):
        plan_backtest(revision(5000), BacktestRequest(maturities=["5y"]))
    with pytest.raises(RefusalError, match="one step to 5 years"):
        plan_backtest(revision(9000), BacktestRequest(maturities=["61m"]))
