"""Adjustment factors, in each of the ways that vendors write them."""

import gzip
import random

import numpy as np
import pytest

from app.prices.history import ReadOptions
from app.prices.merge import merge
from app.reading import read_upload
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


@pytest.mark.parametrize("name", ["factor", "Multiplier", "Contract Multiplier"])
def test_a_factor_that_names_no_adjustment_is_applied_only_on_evidence(name):
    """JoinQuant's and Qlib's `factor` is the one that their closes hold already, and a pool factor adjusts nothing."""
    dividends = np.cumprod(with_events(BARS, {10: 1.008, 30: 1.008, 50: 1.008})[0])
    reading = assert_reads(lines(f"date,close,{name}", lambda b: f"{b.d},{b.c},{dividends[b.n] / dividends[-1]}"))
    assert [warning.code for warning in reading.warnings] == ["adjustment_unused"]
    text = lines(f"date,close,{name}", lambda b: f"{b.d},{TRADED[b.n]},{FACTORS[b.n]}")
    assert read(text).history.prices == pytest.approx(CLOSES)


@pytest.mark.parametrize("name", ["DlyCumFacPr", "ex_cum_factor", "累计复权因子", "Bereinigungsfaktor", "adj_ratio"])
def test_other_names_of_a_factor(name):
    events, closes = with_events(BARS, {20: 1.01})
    text = lines(f"date,close,{name}", lambda b: f"{b.d},{closes[b.n]},{3 * np.cumprod(events)[b.n]}")
    assert read(text).history.prices == pytest.approx(CLOSES)


@pytest.mark.parametrize("name", ["dividend_factor", "adj_factor"])
def test_a_split_and_a_dividend_on_one_day_both_count_once(name):
    events, closes = with_events(BARS, {40: 2 * 1.03})
    splits = with_events(BARS, {40: 2})[0]
    second = splits / events if name == "dividend_factor" else np.cumprod(events)
    reading = read(
        lines(f"date,close,split_factor,{name}", lambda b: f"{b.d},{closes[b.n]},{splits[b.n]},{second[b.n]}")
    )
    assert reading.history.prices == pytest.approx(CLOSES)
    assert reading.warnings == []


@pytest.mark.parametrize("name", ["adj_factor", "foreAdjustFactor", "CFACPR", "AdjustmentFactor"])
@pytest.mark.parametrize("rows", [3, 5])
def test_nightly_files_add_up_to_the_whole_history(name, rows):
    def upto(end, start):
        factors = CONVENTIONS[name](EVENTS[:end])
        text = lines(f"date,close,{name}", lambda b: f"{b.d},{TRADED[b.n]},{factors[b.n]}", BARS[start:end])
        return read(text).history

    stored = upto(10, 0)
    for end in range(11, len(BARS) + 1):
        stored, _ = merge(stored, upto(end, end - rows), "merge")
    assert stored.prices == pytest.approx(CLOSES)
    assert stored.closes == pytest.approx(TRADED)


@pytest.mark.parametrize(("name", "day"), [("adj_factor", 20), ("adj_factor", 40), ("CFACPR", 40)])
def test_one_shared_date_is_enough_to_carry_an_event_back(name, day):
    events, closes = with_events(BARS, {day: EVENTS[day]})
    factors = CONVENTIONS[name](events)
    first, later = (
        read(lines(f"date,close,{name}", lambda b: f"{b.d},{closes[b.n]},{factors[b.n]}", bars)).history
        for bars in (BARS[:day], BARS[day - 1 : day + 1])
    )
    assert merge(first, later, "merge")[0].prices == pytest.approx(CLOSES[: day + 1])


def test_a_file_with_a_factor_adjusts_closes_that_were_stored_without_it():
    events, closes = with_events(BARS, {40: 2})
    stored = read(lines("date,close", lambda b: f"{b.d},{closes[b.n]}", BARS[:45])).history
    later = read(lines("date,close,split_factor", lambda b: f"{b.d},{closes[b.n]},{events[b.n]}", BARS[30:])).history
    merged, notices = merge(stored, later, "merge")
    assert merged.prices == pytest.approx(CLOSES)
    assert merged.closes == pytest.approx(closes)
    assert [notice.code for notice in notices] == ["history_rescaled"]


def test_one_row_says_that_its_factor_cannot_be_used():
    reading = read("date,close,adj_factor\n2024-03-05,10.5,7.31\n")
    assert reading.history.prices.tolist() == [10.5]
    assert [warning.code for warning in reading.warnings] == ["adjustment_unused"]


def test_a_sparse_factor_that_the_closes_contradict_draws_a_warning():
    reading = assert_reads(lines("date,close,split_factor", lambda b: f"{b.d},{b.c},{'2' * (b.n == 40)}"))
    assert [warning.code for warning in reading.warnings] == ["adjustment_unused"]


@pytest.mark.parametrize("mode", ["merge", "overwrite"])
@pytest.mark.parametrize(
    ("first", "second", "warned"),
    [(BARS[:30], BARS[30:], True), (BARS[30:], BARS[:30], True), (BARS[:30], BARS[28:], False)],
)
def test_a_factor_that_shares_no_date_with_the_history_draws_a_warning(first, second, warned, mode):
    events, closes = with_events(BARS, {30: 1.02})
    stored, new = (
        read(lines("date,close,adj_factor", lambda b: f"{b.d},{closes[b.n]},{np.cumprod(events)[b.n]}", bars))
        for bars in (first, second)
    )
    _, notices = merge(stored.history, new.history, mode, has_factor=new.has_factor)
    assert ("adjustment_unused" in [notice.code for notice in notices]) == warned


def test_a_file_read_in_a_process_of_its_own_still_tells_of_its_factor():
    text = lines("date,close,adj_factor", lambda b: f"{b.d},{b.c},7.3")
    assert read_upload(gzip.compress(text.encode()), ReadOptions()).has_factor
