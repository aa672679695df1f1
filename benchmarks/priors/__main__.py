"""Prints `CLOSES` and `BARS` of models/spliced/volatility/priors.py: `python -m benchmarks.priors FOLDER`."""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy.histories import held_out, read_folder
from benchmarks.accuracy.sales import LEARNED, Sales
from benchmarks.priors.fit import PATHS, Window, dynamics_under, improve, simulated
from models.series import Series
from models.spliced.paths import StratifiedDraws
from models.spliced.volatility.priors import BARS, CLOSES, Pooled

SHORTEST, EARLIER_WEIGHT, EARLIER_EVERY = 650, 0.4, 20
JUDGING_PATHS = 4 * PATHS


def windows(histories: Iterable[Series]) -> Iterator[Window]:
    """Each history's latest years, and as many before them, which also show how a short history fares."""
    for series in histories:
        latest = Sales.latest(series)
        yield latest, 1.0
        tested = len(latest.series.prices) - latest.cut
        end = len(series.prices) - tested
        if (cut := min(end - tested, LEARNED)) >= SHORTEST:
            yield Sales.of(series.between(end - tested - cut, end), cut, EARLIER_EVERY), EARLIER_WEIGHT


def judged(pooled: Pooled, histories: Iterable[Series]) -> str:
    """Geometric means of the errors over historical volatility's, in the latest years."""
    draws = StratifiedDraws(JUDGING_PATHS, np.random.default_rng(1))
    ratios = [
        each.ratios(simulated(dynamics_under(pooled, each), each, draws)) for each in map(Sales.latest, histories)
    ]
    columns = {name: np.array([each[name] for each in ratios]) for name in ratios[0]}
    return "; ".join(
        f"{name} {np.exp(np.log(each).mean()):.3f} (worst {each.max():.2f})" for name, each in columns.items()
    )


def written(pooled: Pooled) -> str:
    floor, weights, slopes = pooled.mean
    mean = f"{floor:.2f}, {tuple(np.round(weights, 2).tolist())}, {tuple(np.round(slopes, 3).tolist())}"
    return f"Pooled(EwmaParameters({mean}), large_move={pooled.large_move:.1f}, range_share={pooled.range_share:.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.priors", description=__doc__)
    parser.add_argument("folder", type=Path, help="daily price files, with highs and lows if there are any")
    parser.add_argument("--rounds", type=int, default=3, help="of the search, which starts from today's priors")
    options = parser.parse_args()
    if not options.folder.is_dir() or len(histories := read_folder(options.folder)) < 3:
        parser.error(f"{options.folder} must be a folder of three usable price files or more")
    aside = held_out(list(histories))
    print("Held out:", ", ".join(aside))
    closes = {name: replace(series, bars=None) for name, series in histories.items()}
    bars = {name: series for name, series in histories.items() if series.bars is not None}
    for title, pooled, pool in (("BARS", BARS, bars), ("CLOSES", CLOSES, closes)):
        fitted, others = ([each for name, each in pool.items() if (name in aside) == out] for out in (False, True))
        if not (fitted and others):
            print(f"{title}: too few of the files have highs and lows.")
            continue
        for best, loss in improve(pooled, list(windows(fitted)), options.rounds):
            print(f"{title} = {written(best)}  # loss {loss:.4f}", flush=True)
        print(f"  {len(fitted)} fitted: {judged(best, fitted)}\n  {len(others)} held out: {judged(best, others)}")


if __name__ == "__main__":
    main()
