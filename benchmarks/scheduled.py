"""How well the size of an event and the weight of a closure are forecast from a history's own past.

python -m benchmarks.scheduled FOLDER --earnings FILE

FOLDER holds daily price files. FILE has the columns `underlying,date`: a price file's stem, and the first close after
each announcement.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.stats import kurtosis

from app.jobs.handlers.training import training_series
from app.prices.cleaning import clean
from app.prices.history import HistorySettings, ReadOptions
from app.prices.reader import read_prices
from models.market.events import FEWEST_PAST, learned_size
from models.numerics.averages import rate_of, running_average
from models.series import Floats, Series
from models.spliced.closures import closure_power

LEARNED, TESTED = 2520, 1500


def load(path: Path, earnings: Floats) -> Series:
    events = tuple(earnings[earnings[:, 0] == path.stem, 1].astype("datetime64[D]").tolist())
    cleaned = clean(read_prices(path.read_bytes(), ReadOptions()).history, HistorySettings(past_events=events))
    return training_series((0, 0), cleaned, slice(0, len(cleaned.history)), "off")


def event_surprises(series: Series) -> list[float]:
    """Each event's log return over the size that the earlier ones gave it on its eve."""
    moves = [] if series.events is None else np.flatnonzero(series.events)
    return [
        series.logs[move] / learned_size(series.between(0, move), moves[:count])[0]
        for count, move in enumerate(moves)
        if count >= FEWEST_PAST
    ]


def closure_misses(series: Series) -> Floats | None:
    """In the later years: the mean move after a closure over that after one night, unweighted and weighted."""
    logs, days = (each[series.ordinary][-LEARNED - TESTED :] for each in (series.logs, series.days))
    shocks = logs / running_average(np.abs(logs), rate_of(15), np.abs(logs[:60]).mean())[:-1]
    cut = len(logs) - min(TESTED, 2 * len(logs) // 5)
    power, sizes, days = closure_power(shocks[:cut], days[:cut]), np.abs(shocks[cut:]), days[cut:]
    if not (days > 1).any():
        return None
    ratios = [each[days > 1].mean() / each[days == 1].mean() for each in (sizes, sizes / days ** (power / 2))]
    return np.array([power, *ratios])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--earnings", type=Path)
    arguments = parser.parse_args()
    earnings = np.loadtxt(arguments.earnings, str, delimiter=",", skiprows=1, ndmin=2) if arguments.earnings else None
    paths = sorted(arguments.folder.glob("*.csv"))
    histories = {path.stem: load(path, np.empty((0, 2), str) if earnings is None else earnings) for path in paths}
    print("Closures: the power learned, and the later moves after one over those after a night: unweighted, weighted")
    misses = {name: found for name, series in histories.items() if (found := closure_misses(series)) is not None}
    for name, found in misses.items():
        print(f"{name:20}", *(f"{each:6.2f}" for each in found))
    unweighted, weighted = np.sqrt(np.mean(np.log(np.array(list(misses.values()))[:, 1:]) ** 2, axis=0))
    print(f"Root mean square miss over {len(misses)} series: {unweighted:.1%} unweighted, {weighted:.1%} weighted")
    if len(surprises := np.array([each for series in histories.values() for each in event_surprises(series)])):
        print(
            f"{len(surprises)} events over their forecast size: root mean square {np.mean(surprises**2) ** 0.5:.2f}, "
            f"kurtosis {kurtosis(surprises, fisher=False):.1f}, beyond 2: {np.mean(np.abs(surprises) > 2):.1%}, "
            f"beyond 3: {np.mean(np.abs(surprises) > 3):.1%}"
        )


if __name__ == "__main__":
    main()
