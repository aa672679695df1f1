"""Prints the tables of docs/accuracy.md: `python -m benchmarks.accuracy simulated|real|network [NAME ...]`."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import torch

from benchmarks.accuracy import network, real, simulated
from benchmarks.accuracy.histories import bundled, held_out, read_folder
from benchmarks.accuracy.reaction import slope_of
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


def simulated_rows(names: list[str], histories: int, steps: int) -> Iterator[Row]:
    for name in names:
        scores = [simulated.score(MARKETS[name], FIRST_SEED + each, steps) for each in range(histories)]
        yield name, {key: float(np.mean([each[key] for each in scores])) for key in scores[0]}


def print_real(histories: dict[str, Series]) -> None:
    scores: dict[str, real.Score] = {}

    def rows() -> Iterator[Row]:
        for name, series in histories.items():
            scores[name] = found = real.score(series)
            yield name, found.ratios | {"bias": found.bias, "kernel": found.kernel}

    print_table(rows())
    aside = held_out(list(histories))
    for title, names in {"all": histories, "every third": aside, "the rest": histories.keys() - aside}.items():
        if some := [scores[name] for name in names]:
            means = {key: np.exp(np.mean(np.log([each.ratios[key] for each in some]))) for key in some[0].ratios}
            print(
                f"{title} ({len(some)}):",
                *(f"{key} {mean:.3f};" for key, mean in means.items()),
                f"bias {np.mean([each.bias for each in some]):+.3f};",
                "reaction {:.2f} +- {:.2f}".format(*slope_of([each.changes for each in some])),
            )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("study", choices=("simulated", "real", "network"))
    parser.add_argument("names", nargs="*", help="only these markets or series")
    parser.add_argument("--folder", type=Path, help="price files to use in place of the series that arch ships")
    parser.add_argument("--histories", type=int, default=20, help="how many to draw from each simulated market")
    parser.add_argument("--steps", type=int, default=25, help="the maturity in a simulated market")
    parser.add_argument("--seeds", type=int, default=1, help="trainings of each network, to compare long gammas")
    options = parser.parse_args()
    if options.folder and not options.folder.is_dir():
        parser.error(f"{options.folder} is not a folder")
    torch.set_num_threads(1)
    markets = {
        name: Series.regular(each.simulate(2520, 1 / 252, FIRST_SEED), 252, each.rate) for name, each in MARKETS.items()
    }
    choices = markets if options.study == "simulated" else read_folder(options.folder) if options.folder else bundled()
    if options.study == "network" and not options.folder:
        choices |= markets
    if not choices or not set(options.names) <= set(choices):
        parser.error(f"choose among: {', '.join(choices) or 'nothing, as the folder holds no usable file'}")
    chosen = {name: choices[name] for name in options.names or choices}
    if options.study == "simulated":
        print_table(simulated_rows(list(chosen), max(options.histories, 1), options.steps))
    elif options.study == "real":
        print_real(chosen)
    else:
        train(markets["gbm"], effort=0.01)  # pays for torch's late imports, which no timing should count
        print_table((name, network.score(series, options.seeds)) for name, series in chosen.items())


if __name__ == "__main__":
    main()
