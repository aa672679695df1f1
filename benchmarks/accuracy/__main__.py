"""Prints the tables of docs/accuracy.md: `python -m benchmarks.accuracy simulated|real|network [NAME ...]`."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import torch

from app import wording
from benchmarks.accuracy import network, real, simulated
from models.errors import KernelquoteError
from models.markets import MARKETS
from models.series import Series
from models.spliced.training import train

Row = tuple[str, dict[str, float]]
FIRST_SEED = 500


def print_table(rows: Iterable[Row]) -> None:
    for index, (name, row) in enumerate(rows):
        if index == 0:
            print("| |", " | ".join(row), "|\n" + "|---" * (len(row) + 1) + "|")
        print(f"| {name} |", " | ".join(f"{value:.3f}" for value in row.values()), "|", flush=True)


def simulated_rows(names: list[str], histories: int) -> Iterator[Row]:
    for name in names:
        scores = [simulated.score(MARKETS[name], FIRST_SEED + each) for each in range(histories)]
        yield name, {key: float(np.mean([each[key] for each in scores])) for key in scores[0]}


def real_rows(histories: dict[str, Series]) -> Iterator[Row]:
    scores = []
    for name, series in histories.items():
        scores.append(real.score(series))
        yield name, scores[-1]
    yield "geometric mean", {key: float(np.exp(np.mean(np.log([each[key] for each in scores])))) for key in scores[0]}


def read_folder(folder: Path) -> dict[str, Series]:
    found = {}
    for path in sorted(filter(Path.is_file, folder.iterdir())):
        try:
            series = real.read(path)
            series.require_learnable()
        except KernelquoteError as error:
            print(f"Skipped {path.name}: {wording.refusal(error)}", file=sys.stderr)
            continue
        if len(series.prices) < real.FEWEST:
            print(f"Skipped {path.name}: it has {len(series.prices)} prices and needs {real.FEWEST}.", file=sys.stderr)
        else:
            found[path.stem] = series
    return found


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("study", choices=("simulated", "real", "network"))
    parser.add_argument("names", nargs="*", help="only these markets or series")
    parser.add_argument("--folder", type=Path, help="price files to use in place of the series that arch ships")
    parser.add_argument("--histories", type=int, default=20, help="how many to draw from each simulated market")
    options = parser.parse_args()
    if options.folder and not options.folder.is_dir():
        parser.error(f"{options.folder} is not a folder")
    torch.set_num_threads(1)
    markets = {
        name: Series.regular(each.simulate(2520, 1 / 252, FIRST_SEED), 252, each.rate) for name, each in MARKETS.items()
    }
    choices = (
        markets if options.study == "simulated" else read_folder(options.folder) if options.folder else real.bundled()
    )
    if options.study == "network" and not options.folder:
        choices |= markets
    if not choices or not set(options.names) <= set(choices):
        parser.error(f"choose among: {', '.join(choices) or 'nothing, as the folder holds no usable file'}")
    chosen = {name: choices[name] for name in options.names or choices}
    if options.study == "simulated":
        print_table(simulated_rows(list(chosen), max(options.histories, 1)))
    elif options.study == "real":
        print_table(real_rows(chosen))
    else:
        train(markets["gbm"], effort=0.01)  # pays for torch's late imports, which no timing should count
        print_table((name, network.score(series)) for name, series in chosen.items())


if __name__ == "__main__":
    main()
