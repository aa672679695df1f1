from dataclasses import replace

import numpy as np
import pytest

from benchmarks.quarterly_moves import NULLS, detections, false_alarms
from models.quarterly_moves import LONGEST_YEARS, quarterly_moves
from models.series import Series


def reporting(years, year=252, since=0):
    """A history with a move of eight deviations in every quarter from row `since` on, and the rows of those moves."""
    moves = np.random.default_rng(0).normal(0, 0.01, round(years * year) + 1)
    rows = np.arange(since + 20, len(moves), year / 4).astype(int)
    moves[rows] = 0.08 * (-1) ** np.arange(len(rows))
    return Series.regular(np.exp(moves.cumsum()), year), rows


@pytest.mark.parametrize("name", NULLS)
def test_histories_without_earnings_seldom_show_a_rhythm(name):
    assert false_alarms(NULLS[name], 5, paths=50) <= 0.02


def test_earnings_of_uneven_size_and_date_are_found():
    detected, right, named = detections(6, 10, paths=30)
    assert detected > 0.8
    assert right > 0.85
    assert named > 0.45


@pytest.mark.parametrize(("years", "year"), [(2.5, 252), (30, 252), (5, 242), (30, 365)])
def test_the_rows_are_the_closes_after_the_moves(years, year):
    series, rows = reporting(years, year)
    assert quarterly_moves(series).tolist() == rows.tolist()


def test_the_years_before_the_rhythm_get_no_dates():
    series, rows = reporting(20, since=15 * 252)
    found = quarterly_moves(series)
    assert np.isin(rows, found).all()
    assert found[0] > rows[0] - 252


def test_a_rhythm_that_ended_long_ago_is_not_suggested():
    series, _ = reporting(20, since=12 * 252)
    assert not len(quarterly_moves(replace(series, prices=series.prices[::-1])))


@pytest.mark.parametrize("repeats", [False, True])
def test_a_suspension_keeps_the_rhythm_and_its_end_is_no_announcement(repeats):
    series, rows = reporting(5)
    prices, spans, rows = series.prices.copy(), series.spans.copy(), rows[(rows < 560) | (rows > 650)]
    prices[560:650], spans[559:649], spans[649] = prices[559], 0, 91
    if not repeats:
        prices, spans, rows = prices[np.append(True, spans > 0)], spans[spans > 0], rows - 90 * (rows > 650)
    assert quarterly_moves(Series(prices, spans, 252)).tolist() == rows.tolist()


def test_opens_show_what_the_closes_hide_and_may_be_missing():
    rng, rows = np.random.default_rng(0), np.arange(20, 1261, 63)
    nights, days = rng.normal(0, [[0.003], [0.015]], (2, 1261))
    nights[rows] = 0.02
    closes = Series.regular(np.exp((nights + days).cumsum()), 252)
    bars = np.full((1261, 3), np.nan)
    assert not len(quarterly_moves(replace(closes, bars=bars)))
    bars[300:, 0] = np.exp(-days[300:])
    assert np.isin(rows[rows > 300], quarterly_moves(replace(closes, bars=bars))).all()


@pytest.mark.parametrize(
    "series",
    [
        reporting(20, year=52)[0],
        reporting(3, year=2000)[0],
        reporting(1.9)[0],
        Series.regular([100], 252),
        Series.regular(np.ones(2000), 252),
        replace(Series.regular(np.ones(2000), 252), bars=np.ones((2000, 3))),
        Series(np.ones(2000), np.zeros(1999), 252),
    ],
    ids=["weekly", "hourly", "short", "one price", "constant", "constant bars", "suspended"],
)
def test_other_histories_give_no_rows(series):
    found = quarterly_moves(series)
    assert (found.shape, found.dtype) == ((0,), np.intp)


def test_only_the_end_of_a_million_rows_is_read():
    series, rows = reporting(4000)
    assert quarterly_moves(series).tolist() == rows[-4 * LONGEST_YEARS :].tolist()
