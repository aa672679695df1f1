"""How often `quarterly_moves` finds a rhythm, where there is one and where there is none, and how right its dates are.

python -m benchmarks.quarterly_moves                 simulated prices
python -m benchmarks.quarterly_moves FILE.csv ...    real ones, whole and in windows a year apart

`--earnings` names a file of `underlying,date`: a price file's stem, and the first close after each announcement.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from app.prices.cleaning import clean
from app.prices.history import Dates, HistorySettings, ReadOptions
from app.prices.reader import read_prices
from benchmarks.price_behaviour import FREE, YEAR, Shape, Simulator, daily, garch, spikes
from models.quarterly_moves import quarterly_moves
from models.series import Floats, Series

YEARS, NULL_PATHS, PATHS = (3, 5, 10, 20), 2000, 200
SIZES = (2, 3, 4, 6)
"""An announcement's standard deviation, in those of an ordinary day."""
VOLATILITY = 0.25


def garch_with_jumps(rng: Generator, shape: Shape) -> Floats:
    """As many jumps as a company has announcements, and as large, but on any day."""
    jumps = rng.normal(0, 5 * daily(VOLATILITY), shape) * (rng.random(shape) < 4 / YEAR)
    return garch(rng, shape, VOLATILITY) + jumps.cumsum(1)


def monthly_news(rng: Generator, shape: Shape) -> Floats:
    """As a bond's or a currency's on the day of a monthly statistic: half as large again."""
    return (np.diff(garch(rng, shape), prepend=0) * (1 + 0.5 * (np.arange(shape[1]) % 21 == 0))).cumsum(1)


NULLS: dict[str, Simulator] = FREE | {
    "GARCH with jumps": garch_with_jumps,
    "Spikes that fade": spikes,
    "Monthly news": monthly_news,
}


def with_earnings(rng: Generator, shape: Shape, size: float) -> tuple[Floats, NDArray[np.bool_]]:
    """Log prices and the days of earnings. The year's results come up to two weeks late, and any may slip a week."""
    paths, days = shape
    quarters = np.arange(-2, days // 63 + 2)
    rows = 63 * quarters + rng.integers(0, 63, (paths, 1)) + (quarters % 4 == 0) * rng.integers(0, 11, (paths, 1))
    rows += rng.integers(-1, 2, rows.shape) + rng.choice([-5, 0, 5], rows.shape, p=[0.1, 0.8, 0.1])
    is_due = np.array([np.isin(np.arange(days), each[each > 0]) for each in rows])
    return garch(rng, shape, VOLATILITY) + (is_due * rng.normal(0, size * daily(VOLATILITY), shape)).cumsum(1), is_due


def false_alarms(simulate: Simulator, years: int, paths: int = NULL_PATHS) -> float:
    prices = np.exp(simulate(np.random.default_rng(years), (paths, years * YEAR + 1)))
    return sum(len(quarterly_moves(Series.regular(path, YEAR))) > 0 for path in prices) / paths


def detections(size: float, years: int, paths: int = PATHS) -> tuple[float, float, float]:
    """The share of histories detected, and in those, of the named days that are true and of the true that are named."""
    logs, is_due = with_earnings(np.random.default_rng(years), (paths, years * YEAR + 1), size)
    named = np.zeros_like(is_due)
    for days, path in zip(named, np.exp(logs), strict=True):
        days[quarterly_moves(Series.regular(path, YEAR))] = True
    detected, right = named.any(1), (named & is_due).sum()
    return detected.mean(), right / max(named.sum(), 1), right / max(is_due[detected].sum(), 1)


def load(path: Path) -> tuple[Series, Dates | None]:
    history = read_prices(path.read_bytes(), ReadOptions()).history
    cleaned = clean(history, HistorySettings())
    return Series(history.prices, cleaned.spans, cleaned.steps_per_year, bars=history.bars), history.dates


def windows_detected(whole: Series, years: int) -> str:
    year = round(whole.steps_per_year)
    ends = range(len(whole.prices) - 1, years * year - 1, -year)
    return f"{sum(len(quarterly_moves(whole.between(end - years * year, end))) > 0 for end in ends):2} /{len(ends):3}"


def real(files: list[Path], earnings: Path | None, closes_only: bool) -> None:
    known = np.loadtxt(earnings, str, delimiter=",", skiprows=1, ndmin=2) if earnings else np.empty((0, 2), str)
    print(f"Windows detected, of {YEARS[:3]} years | days named in the whole history")
    for path in files:
        series, dates = load(path)
        series = replace(series, bars=None) if closes_only else series
        rows, true = quarterly_moves(series), known[known[:, 0] == path.stem, 1].astype("datetime64[D]")
        cells = [*map(partial(windows_detected, series), YEARS[:3]), f"{len(rows):3}"]
        if dates is not None and len(true):
            named = dates[rows][(dates[rows] >= true.min()) & (dates[rows] <= true.max())]
            cells.append(f"{np.isin(named, true).sum()} right of {len(named)}, with {np.isin(true, dates).sum()} true")
        print(f"{path.stem:28}", *cells, sep=" | ", flush=True)


def simulated() -> None:
    print(f"Percent of false alarms, from {YEARS} years")
    for name, simulate in NULLS.items():
        print(f"{name:28}", *(f"{100 * false_alarms(simulate, years):5.2f}" for years in YEARS), sep=" | ", flush=True)
    print("Percent detected / of named days that are true / of true days that are named")
    for size in SIZES:
        cells = [" /".join(f"{100 * share:4.0f}" for share in detections(size, years)) for years in YEARS]
        print(f"{f'Earnings of {size} daily moves':28}", *cells, sep=" | ", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--earnings", type=Path)
    parser.add_argument("--closes-only", action="store_true", help="ignore the files' opens")
    arguments = parser.parse_args()
    if arguments.files:
        real(arguments.files, arguments.earnings, arguments.closes_only)
    else:
        simulated()


if __name__ == "__main__":
    main()
