"""Turns a file's rows into one price a date, and says what was left out on the way."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.errors import ApiWarning, RefusalError
from app.prices.daily_bars import daily_bars
from app.prices.dates.counts import DAY
from app.prices.history import History
from app.prices.table import Cells, as_text
from models.series import Floats

_MOST_DATES = 20
_SAME = 1e-9


@dataclass(frozen=True)
class ParsedRows:
    """One entry a row of the file, NaN where it has none. `seconds` is None for a file without dates."""

    cells: Cells
    seconds: Floats | None
    prices: Floats
    closes: Floats | None
    bars: Floats | None

    def day(self, row: int) -> str:
        return "" if self.seconds is None else str(np.datetime64(int(self.seconds[row] // DAY), "D"))

    def quote(self, row: int) -> str:
        return self.cells.quote(row) + (f" on {self.day(row)}" if self.seconds is not None else "")


def to_history(parsed: ParsedRows) -> tuple[History, list[ApiWarning]]:
    _require_positive(parsed)
    missing = np.isnan(parsed.prices)
    if missing.all():
        example = f": the first is {parsed.quote(0)}" if len(missing) else ""
        raise RefusalError(
            "no_prices", f"The file has no usable prices in its price column{example}. Export a period with trading."
        )
    warnings = _skipped(parsed, np.flatnonzero(missing))
    rows, dates, seconds = np.flatnonzero(~missing), None, None
    if parsed.seconds is not None:
        rows = rows[np.argsort(parsed.seconds[rows], kind="stable")]
        seconds = parsed.seconds[rows]
    bars = daily_bars(seconds, parsed.prices[rows], None if parsed.bars is None else parsed.bars[rows])
    if parsed.seconds is not None:
        rows, intraday = _last_of_each_day(parsed, parsed.seconds, rows)
        dates = (parsed.seconds[rows] // DAY).astype(np.int64).astype("datetime64[D]")
        warnings += intraday
    prices = parsed.prices[rows]
    closes = prices if parsed.closes is None else _filled(parsed.closes[rows], prices)
    return History(dates, prices, closes, bars), warnings


def _require_positive(parsed: ParsedRows) -> None:
    negative = np.flatnonzero(parsed.prices < 0)
    if not len(negative):
        return
    first = int(negative[0] if parsed.seconds is None else negative[np.argmin(parsed.seconds[negative])])
    more = f", as are {len(negative) - 1} more" if len(negative) > 1 else ""
    raise RefusalError(
        "negative_price",
        f"The price {parsed.quote(first)} is negative{more}; returns need positive prices. A forward-adjusted "
        "(前复权) export goes below zero when dividends are subtracted: upload the backward-adjusted (后复权) one, "
        "with last_price set to the last traded price. If the price was really below zero, remove those rows.",
    )


def _skipped(parsed: ParsedRows, rows: NDArray[np.intp]) -> list[ApiWarning]:
    if not len(rows):
        return []
    some = rows[:_MOST_DATES].tolist()
    examples = ", ".join(parsed.quote(row) for row in some[:3])
    count = "1 row has no price and is" if len(rows) == 1 else f"{len(rows)} rows have no price and are"
    message = f"{count} left out: {examples}{', ...' * (len(rows) > 3)}. If there was trading, upload the prices."
    dates = () if parsed.seconds is None else tuple(sorted({parsed.day(row) for row in some}))
    return [ApiWarning("rows_skipped", message, dates)]


def _last_of_each_day(
    parsed: ParsedRows, seconds: Floats, rows: NDArray[np.intp]
) -> tuple[NDArray[np.intp], list[ApiWarning]]:
    timestamps, prices = seconds[rows], parsed.prices[rows]
    new_day = np.append(np.diff(timestamps // DAY) > 0, True)
    last = np.flatnonzero(new_day)
    closing = np.repeat(last, np.diff(last, prepend=-1))
    final = timestamps == timestamps[closing]
    clashes = np.flatnonzero(final & (np.abs(prices / prices[closing] - 1) > _SAME))
    if len(clashes):
        one, other = int(rows[clashes[0]]), int(rows[closing[clashes[0]]])
        cells = parsed.cells
        raise RefusalError(
            "conflicting_prices",
            f"{parsed.day(one)} has two prices: {as_text(cells.values[one])} on {cells.place(one)} and "
            f"{as_text(cells.values[other])} on {cells.place(other)}. Remove the wrong one. If the file holds several "
            "underlyings, it needs a column of tickers; if intraday prices, their times.",
        )
    earlier = np.flatnonzero(~final)
    if not len(earlier):
        return rows[last], []
    span = tuple(dict.fromkeys(parsed.day(int(rows[index])) for index in (earlier[0], earlier[-1])))
    message = (
        f"The file has several prices a day ({' to '.join(span)}). Each day's last is taken as its close and "
        f"{len(earlier)} earlier ones count only towards its open, high and low. If the last day is unfinished or "
        "the file has after-hours trades, upload daily prices."
    )
    return rows[last], [ApiWarning("intraday_reduced", message, span)]


def _filled(closes: Floats, prices: Floats) -> Floats:
    """A missing traded close follows from the adjusted price, at the nearest earlier row's factor."""
    known = closes > 0
    if not known.any():
        return prices
    source = np.maximum.accumulate(np.where(known, np.arange(len(closes)), np.argmax(known)))
    return np.where(known, closes, prices * closes[source] / prices[source])
