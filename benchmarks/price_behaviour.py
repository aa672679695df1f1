"""How often `mean_reverting` and `managed_price` are given, where they are due and where they are not.

python -m benchmarks.price_behaviour                  simulated prices
python -m benchmarks.price_behaviour FILE.csv ...     real ones, with the close in the last column, in yearly windows
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from app.prices.cleaning import clean
from app.prices.history import History, HistorySettings
from app.quoting.behaviour_warnings import behaviour_warnings
from models.series import Floats, Series

YEAR, YEARS, PATHS = 252, (1, 2, 5, 10, 20), 1000
Shape = tuple[int, int]
Simulator = Callable[[Generator, Shape], Floats]
"""Log prices, of shape (paths, days)."""


def daily(volatility: float) -> float:
    return volatility / YEAR**0.5


def walk(rng: Generator, shape: Shape, volatility: float = 0.25) -> Floats:
    return rng.normal(0, daily(volatility), shape).cumsum(1)


def garch(rng: Generator, shape: Shape, volatility: float = 0.2) -> Floats:
    """GJR-GARCH with an equity index's persistence of 0.98, and Student's shocks with six degrees of freedom."""
    moves, variance = rng.standard_t(6, shape) * (4 / 6) ** 0.5, np.ones(shape[0])
    for day in moves.T:
        day *= np.sqrt(variance)
        variance = 0.02 + 0.89 * variance + (0.03 + 0.12 * (day < 0)) * day**2
    return daily(volatility) * moves.cumsum(1)


def jumps(rng: Generator, shape: Shape) -> Floats:
    """Four a year, of about 10%."""
    return walk(rng, shape) + (rng.normal(-0.02, 0.1, shape) * (rng.random(shape) < 4 / YEAR)).cumsum(1)


def bounce(rng: Generator, shape: Shape) -> Floats:
    """Closes at the bid or the ask, 2% apart."""
    return walk(rng, shape) + rng.choice([-0.01, 0.01], shape)


def bad_tick(rng: Generator, shape: Shape) -> Floats:
    return walk(rng, shape) + np.log(100) * (np.arange(shape[1]) == shape[1] // 3)


def penny_share(rng: Generator, shape: Shape) -> Floats:
    """The tick is 2% of the first price, so most days close unchanged."""
    return np.log(np.ceil(50 * np.exp(walk(rng, shape, 0.15))))


def fading(shocks: Floats, half_life: float) -> Floats:
    return lfilter([1], [1, -(0.5 ** (1 / (YEAR * half_life)))], shocks)


def reverting(rng: Generator, shape: Shape, half_life: float, volatility: float = 0.8) -> Floats:
    return fading(rng.normal(0, daily(volatility), (shape[0], shape[1] + 2 * YEAR)), half_life)[:, 2 * YEAR :]


def spikes(rng: Generator, shape: Shape) -> Floats:
    """As spot gas: two a year of about 50%, with a half-life of a week, around a level that wanders."""
    return walk(rng, shape, 0.4) + fading(rng.exponential(0.5, shape) * (rng.random(shape) < 2 / YEAR), 1 / 52)


def confined(rng: Generator, shape: Shape, low: float, high: float, volatility: float, drift: float = 0) -> Floats:
    logs = rng.normal(drift / YEAR, daily(volatility), shape)
    for day in range(1, shape[1]):
        logs[:, day] = np.clip(logs[:, day - 1] + logs[:, day], low, high)
    return logs


def crawl(rng: Generator, shape: Shape) -> Floats:
    """20% a year, and a devaluation of 15% every other year."""
    return walk(rng, shape, 0.015) + (0.2 / YEAR + 0.15 * (rng.random(shape) < 0.5 / YEAR)).cumsum(1)


def managed_float(rng: Generator, shape: Shape) -> Floats:
    """As the yuan: a volatility of 4%, most of it on a few days."""
    return daily(0.04) * (rng.standard_t(3, shape) / 3**0.5).cumsum(1)


FREE: dict[str, Simulator] = {
    "Random walk": walk,
    "GARCH": garch,
    "GARCH at 7%, as a currency": partial(garch, volatility=0.07),
    "Jumps": jumps,
    "Bid-ask bounce": bounce,
    "One bad tick": bad_tick,
    "Penny share": penny_share,
}
REVERTING: dict[str, Simulator] = {
    "Half-life of two weeks": partial(reverting, half_life=1 / 26),
    "Half-life of a month": partial(reverting, half_life=1 / 12),
    "Half-life of three months": partial(reverting, half_life=1 / 4),
    "Spikes that fade": spikes,
}
MANAGED: dict[str, Simulator] = {
    "Peg": partial(reverting, half_life=1 / 52, volatility=0.005),
    "Band of 2% each way": partial(confined, low=-0.02, high=0.02, volatility=0.05),
    "Floor under pressure": partial(confined, low=0, high=np.inf, volatility=0.08, drift=-0.1),
    "Crawl with devaluations": crawl,
    "Managed float": managed_float,
}


def shares(histories: Iterable[Series]) -> tuple[float, float]:
    """Of the histories that draw `mean_reverting`, and of those that draw `managed_price`."""
    found = [behaviour_warnings(series) for series in histories]
    codes = Counter(warning.code for warnings in found for warning in warnings)
    return codes["mean_reverting"] / len(found), codes["managed_price"] / len(found)


def simulated(simulate: Simulator, years: int, paths: int = PATHS, every: int = 1) -> tuple[float, float]:
    prices = np.exp(simulate(np.random.default_rng(years), (paths, years * YEAR + 1)))
    return shares(Series.regular(path[::every], YEAR / every) for path in prices)


def real(path: Path, years: int) -> tuple[float, float] | None:
    rows = np.loadtxt(path, str, delimiter=",", skiprows=1, usecols=(0, -1))
    closes = rows[:, 1].astype(float)
    cleaned = clean(History(rows[:, 0].astype("datetime64[D]"), closes, closes), HistorySettings())
    whole, year = Series(closes, cleaned.spans, cleaned.steps_per_year), round(cleaned.steps_per_year)
    ends = range(len(closes) - 1, years * year - 1, -year)
    return shares(whole.between(end - years * year, end) for end in ends) if ends else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    studies = {str(path): partial(real, path) for path in parser.parse_args().files}
    studies = studies or {name: partial(simulated, each) for name, each in (FREE | REVERTING | MANAGED).items()}
    print(f"Percent with mean_reverting / with managed_price, from {YEARS} years")
    for name, study in studies.items():
        cells = [f"{100 * found[0]:5.1f} /{100 * found[1]:5.1f}" for found in map(study, YEARS) if found]
        print(f"{name:28}", *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
