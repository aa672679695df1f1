"""Price histories for tests."""

from functools import cache

import numpy as np


@cache
def sp500():
    """(closes, dates) of the S&P 500 for the ten years to 2018-12-31, as `arch` ships them."""
    from arch.data import sp500

    closes = sp500.load()["Adj Close"][-2520:]
    return closes.to_numpy(), closes.index.to_numpy().astype("datetime64[D]")


def random_walk(rows=600, volatility=0.2, seed=0, last="2024-06-28"):
    """(closes, dates) on every weekday through `last`, ending at 100."""
    logs = np.random.default_rng(seed).normal(0, volatility / np.sqrt(261), rows).cumsum()
    return 100 * np.exp(logs - logs[-1]), np.busday_offset(last, np.arange(1 - rows, 1))


@cache
def sp500_bars():
    """The rows of `sp500` with their highs and lows, as an upload in JSON takes them."""
    from arch.data import sp500 as published

    (closes, dates), table = sp500(), published.load()[-2520:]
    return [
        {"date": str(day), "price": close, "high": high, "low": low}
        for day, close, high, low in zip(dates, closes, table["High"], table["Low"], strict=True)
    ]
