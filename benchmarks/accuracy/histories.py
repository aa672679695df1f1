"""Real histories: those that `arch` ships, or a folder of price files."""

import sys
from pathlib import Path

from arch.data import nasdaq, sp500, wti

from app import wording
from app.prices.cleaning import clean
from app.prices.history import HistorySettings, ReadOptions
from app.prices.reader import read_prices
from app.quoting.loaded import series_of
from models.errors import KernelquoteError
from models.series import Series

FEWEST = 1200


def bundled() -> dict[str, Series]:
    columns = {"S&P 500": sp500.load()["Adj Close"], "NASDAQ": nasdaq.load()["Adj Close"], "WTI": wti.load().iloc[:, 0]}
    return {name: Series.regular(column.dropna().to_numpy(), 252) for name, column in columns.items()}


def read(path: Path) -> Series:
    """Any file that the service accepts."""
    reading = read_prices(path.read_bytes(), ReadOptions())
    cleaned = clean(reading.history, HistorySettings(steps_per_year=reading.steps_per_year))
    return series_of(cleaned, slice(0, len(cleaned.history)), cleaned.steps_per_year, carry=0.0)


def read_folder(folder: Path) -> dict[str, Series]:
    found = {}
    for path in sorted(filter(Path.is_file, folder.iterdir())):
        try:
            series = read(path)
            series.require_learnable()
        except KernelquoteError as error:
            print(f"Skipped {path.name}: {wording.refusal(error)}", file=sys.stderr)
            continue
        if len(series.prices) < FEWEST:
            print(f"Skipped {path.name}: it has {len(series.prices)} prices and needs {FEWEST}.", file=sys.stderr)
        else:
            found[path.stem] = series
    return found


def held_out(names: list[str]) -> list[str]:
    """Every third in the alphabet, from the second. No prior is fitted to these."""
    return sorted(names)[1::3]
