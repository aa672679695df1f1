"""An invented price history, and the means to write it as any vendor would."""

import io
from dataclasses import dataclass
from datetime import UTC, date, datetime

import numpy as np
import openpyxl
import pytest

from app.errors import RefusalError
from app.prices.history import ReadOptions
from app.prices.reader import read_prices


@dataclass(frozen=True)
class Bar:
    n: int
    d: date
    o: float
    h: float
    lo: float
    c: float
    adj: float
    prev: float
    v: int

    @property
    def t(self):
        """The epoch of the day's midnight in UTC."""
        return int(datetime(self.d.year, self.d.month, self.d.day, tzinfo=UTC).timestamp())


def make_bars(count=60, seed=0, start="2024-01-02", level=1480.0):
    random = np.random.default_rng(seed)
    days = np.busday_offset(start, np.arange(count), roll="forward").tolist()
    bars, previous = [], level
    for n, day in enumerate(days):
        opened = round(previous * float(np.exp(random.normal(0, 0.003))), 2)
        close = round(opened * float(np.exp(random.normal(0, 0.015))), 2)
        high = round(max(opened, close) * (1 + random.uniform(0, 0.008)), 2)
        low = round(min(opened, close) * (1 - random.uniform(0, 0.008)), 2)
        adjusted = round(close * (0.97 if n < count // 2 else 1), 4)
        bars.append(Bar(n, day, opened, high, low, close, adjusted, previous, int(random.lognormal(13, 0.6))))
        previous = close
    return bars


BARS = make_bars()
DATES = [bar.d for bar in BARS]
CLOSES = [bar.c for bar in BARS]
ADJUSTED = [bar.adj for bar in BARS]


def european(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def lines(header, row, bars=BARS, footer=""):
    return "\n".join([*([header] if header else []), *map(row, bars), footer])


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def read(data, **options):
    return read_prices(data.encode() if isinstance(data, str) else data, ReadOptions(**options))


def refusal(data, **options):
    with pytest.raises(RefusalError) as caught:
        read(data, **options)
    return caught.value


def assert_reads(data, prices=CLOSES, closes=None, dates=DATES, **options):
    reading = read(data, **options)
    history = reading.history
    assert history.prices.tolist() == prices
    assert history.closes.tolist() == (closes or prices)
    assert (None if history.dates is None else history.dates.tolist()) == dates
    return reading


def ohlc(bar, separator=",", scale=1):
    return separator.join(f"{value * scale:.10g}" for value in (bar.o, bar.h, bar.lo, bar.c))


def multiples(bars=BARS):
    """What `History.bars` should hold."""
    return np.array([[bar.o, bar.h, bar.lo] for bar in bars]) / [[bar.c] for bar in bars]


def assert_bars(history, expected):
    np.testing.assert_allclose(history.bars, expected, rtol=1e-8)
