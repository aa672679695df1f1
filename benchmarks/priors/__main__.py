"""Prints `CLOSES` and `BARS` of models/spliced/volatility/priors.py: `python -m benchmarks.priors FOLDER`."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy.histories import held_out, read_folder
from benchmarks.accuracy.reaction import slope_of
from benchmarks.accuracy.sales import GROUPS, Sales
from benchmarks.priors.fit import PATHS, improve
from benchmarks.priors.windows import Window
from models.series import Series
from models.spliced.paths import StratifiedDraws
from models.spliced.volatility.priors import BARS, CLOSES, Pooled

POOLS = {"BARS": BARS, "CLOSES": CLOSES}


def judged(pooled: Pooled, histories: list[Series]) -> str:
    """Geometric means of the errors over historical volatility's in the latest years, and the reaction's slope."""
    draws, sales = StratifiedDraws(4 * PATHS, np.random.default_rng(1)), [Sales.latest(each) for each in histories]
    values, changes = zip(*(Window(each).priced(pooled, draws) for each in sales), strict=True)
    ratios = np.array([list(each.ratios(own).values()) for each, own in zip(sales, values, strict=True)])
    errors = zip(GROUPS, np.exp(np.log(ratios).mean(0)), ratios.max(0), strict=True)
    figures = "; ".join(f"{name} {mean:.3f} (worst {worst:.2f})" for name, mean, worst in errors)
    return "{}; reaction {:.2f} +- {:.2f}".format(figures, *slope_of(changes))


def written(pooled: Pooled) -> str:
    floor, weights, slopes = pooled.mean
    mean = f"{floor:.2f}, {tuple(np.round(weights, 2).tolist())}, {tuple(np.round(slopes, 3).tolist())}"
    rest = f"{pooled.large_surprise:.1f}, {pooled.shrinkage:.3f}, {pooled.range_share:.2f}"
    return f"Pooled(EwmaParameters({mean}), {rest})"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.priors", description=__doc__)
    parser.add_argument("folder", type=Path, help="daily price files, with highs and lows if there are any")
    parser.add_argument("--rounds", type=int, default=2, help="of the search, which starts from today's priors")
    parser.add_argument("--only", choices=POOLS)
    options = parser.parse_args()
    if not options.folder.is_dir() or len(histories := read_folder(options.folder)) < 3:
        parser.error(f"{options.folder} must be a folder of three usable price files or more")
    aside = held_out(list(histories))
    print("Held out:", ", ".join(aside))
    pools = {
        "BARS": {name: series for name, series in histories.items() if series.bars is not None},
        "CLOSES": {name: replace(series, bars=None) for name, series in histories.items()},
    }
    for title in [options.only] if options.only else POOLS:
        fitted, others = ([each for name, each in pools[title].items() if (name in aside) == out] for out in (0, 1))
        if not (fitted and others):
            print(f"{title}: too few of the files have highs and lows.")
            continue
        windows = [window for series in fitted for window in Window.within(series)]
        for best, loss in improve(POOLS[title], windows, options.rounds):
            print(f"{title} = {written(best)}  # loss {loss:.4f}", flush=True)
        for name, some in (("fitted", fitted), ("held out", others)):
            print(f"  {len(some)} {name}: {judged(best, some)}", flush=True)


if __name__ == "__main__":
    main()
