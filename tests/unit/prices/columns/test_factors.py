"""Adjustment factors, in each of the ways that vendors write them."""

import random

import numpy as np
import pytest

from app.prices.merge import merge
from tests.unit.prices.samples import BARS, CLOSES, assert_reads, lines, make_bars, read

# Each takes the factor that an event brings on each row, which is 1 on most.
CONVENTIONS = {
    "adj_factor": lambda events: 7.3 * np.cumprod(events),
    "foreAdjustFactor": lambda events: np.cumprod(events) / np.prod(events),
    "CFACPR": lambda events: np.prod(events) / np.cumprod(events),
    "复权因子": lambda events: np.where((events != 1) | (np.arange(len(events)) == 0), 2 * np.cumprod(events), np.nan),
    "AdjustmentFactor": lambda events: 1 / events,
    "Split Factor": lambda events: np.where(events != 1, events, 0),
}


def with_events(bars, ratios):
    """The events on each row, and the closes that traded if the bars are the adjusted prices."""
    events = np.array([ratios.get(bar.n, 1.0) for bar in bars])
    return events, np.array([bar.c for bar in bars]) * np.prod(events) / np.cumprod(events)


@pytest.mark.parametrize("name", CONVENTIONS)
@pytest.mark.parametrize("seed", range(12))
def test_any_convention_gives_back_the_adjusted_prices(name, seed):
    choose, bars = random.Random(seed), make_bars(200, seed)
    rows = choose.sample(range(2, 199, 3), choose.randrange(1, 5))
    events, closes = with_events(bars, {row: choose.choice([1.004, 1.01, 1.02, 1.3, 2, 0.1]) for row in rows})
    factors = CONVENTIONS[name](events)
    text = lines(f"date,close,{name}", lambda b: f"{b.d},{closes[b.n]},{factors[b.n]}", bars[:: choose.choice([1, -1])])
    reading = read(text)
    assert reading.history.prices == pytest.approx([bar.c for bar in bars], rel=1e-9)
    assert reading.history.closes.tolist() == closes.tolist()
    assert (reading.read_as["factor_column"], reading.warnings) == (name, [])


EVENTS, TRADED = with_events(BARS, {20: 1.01, 40: 2})
FACTORS = np.cumprod(EVENTS)


def test_closes_that_are_adjusted_already_are_not_adjusted_again():
    reading = assert_reads(lines("date,close,factor", lambda b: f"{b.d},{b.c},{FACTORS[b.n]}"))
    assert [warning.code for warning in reading.warnings] == ["adjustment_unused"]


def test_an_adjusted_close_needs_no_factor():
    text = lines("date,close,adj_close,adj_factor", lambda b: f"{b.d},{TRADED[b.n]},{b.c},{FACTORS[b.n]}")
    assert_reads(text, CLOSES, TRADED.tolist())
    assert_reads(text, TRADED.tolist(), column="close")


def test_two_columns_of_one_factor_apply_once():
    header = "date,close,backAdjustFactor,foreAdjustFactor"
    text = lines(header, lambda b: f"{b.d},{TRADED[b.n]},{FACTORS[b.n]},{FACTORS[b.n] / FACTORS[-1]}")
    assert read(text).history.prices == pytest.approx(CLOSES)


def test_an_event_on_a_day_without_a_price_counts():
    text = lines("date,close,split_factor", lambda b: f"{b.d},{TRADED[b.n] * (b.n != 40)},{EVENTS[b.n]}")
    assert read(text).history.prices == pytest.approx(CLOSES[:40] + CLOSES[41:])


def test_each_ticker_takes_its_own_factor():
    text = lines("date,AAA close,AAA adj factor,BBB close", lambda b: f"{b.d},{TRADED[b.n]},{FACTORS[b.n]},{b.c}")
    assert read(text, column="AAA close").history.prices == pytest.approx(CLOSES)
    assert assert_reads(text, column="BBB close").warnings == []


@pytest.mark.parametrize("name", ["Discount Factor", "Volume Adj Factor"])
def test_a_factor_of_something_else_is_left_alone(name):
    assert_reads(lines(f"date,close,{name}", lambda b: f"{b.d},{b.c},{0.99 + b.n / 1e4}"))


def test_a_later_file_across_a_split_merges_with_the_history():
    first, later = (
        read(lines("date,close,adj_factor", lambda b: f"{b.d},{TRADED[b.n]},{FACTORS[b.n]}", bars)).history
        for bars in (BARS[:39], BARS[35:])
    )
    merged, _ = merge(first, later, "merge")
    assert merged.prices == pytest.approx(CLOSES)
    assert merged.closes == pytest.approx(TRADED)


def test_a_factor_on_one_row_of_a_long_file_is_found():
    bars = make_bars(2000)
    _, closes = with_events(bars, {1001: 2})
    text = lines("date,close,split_factor", lambda b: f"{b.d},{closes[b.n]},{'2' * (b.n == 1001)}", bars)
    assert read(text).history.prices == pytest.approx([bar.c for bar in bars])


def test_an_empty_factor_draws_a_warning():
    reading = assert_reads(lines("date,close,adj_factor", lambda b: f"{b.d},{b.c},"))
    assert [warning.code for warning in reading.warnings] == ["adjustment_unused"]
