"""Redraws the figures of docs/paper.md and prints its tables: `python -m benchmarks.paper`."""

import argparse
import json
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median

import torch

from benchmarks.paper import figures
from benchmarks.paper.studies import MARKETS, Result, accuracy, experiment
from models.markets import CIR
from models.paper.settings import PaperSettings
from models.paper.training import train
from models.series import Series

VARIANTS = ("preset", "default", "martingale")
YEARS = (2, 5, 10, 40, 390)
HISTORIES = {"paper": (5, 5, 5, 5, 5), "spliced": (3, 3, 3, 3, 1)}
"""How many histories of each length. `spliced` is slower to train, and varies less."""


def measure(cache: Path | None, study: Callable[..., Result], *arguments: str | int) -> Result:
    name = "-".join(map(str, [study.__name__, *arguments]))
    if cache and (cache / f"{name}.json").exists():
        return json.loads((cache / f"{name}.json").read_text())
    print(name, file=sys.stderr)
    result = study(*arguments)
    if cache:
        cache.mkdir(parents=True, exist_ok=True)
        (cache / f"{name}.json").write_text(json.dumps(result))
    return result


def warm_up() -> None:
    """One thread, as in a worker. The first training pays for torch's late imports, which no timing should count."""
    torch.set_num_threads(1)
    train(Series.regular(CIR.simulate(300, 1 / 252, seed=0), 252), PaperSettings(), effort=0.01)


def print_tables(results: dict[str, Result]) -> None:
    print("| Market | Networks | Volatility error | Policy error | Validation loss | Optimum | Policy | Call and put |")
    for name, result in results.items():
        for variant in VARIANTS:
            row = "| {volatility_error:.2f} | {policy_error:.2f} | {last:.5f} | {optimal_loss:.5f} "
            row += "| {policy_seconds:.1f} s | {value_seconds:.1f} s |"
            last = result[variant]["validation_loss"][-1]
            print(f"| {name.upper()} | {variant}", row.format(last=last, **result[variant]))
    print("\n| Years |", " | ".join(map(str, YEARS)), "|")
    for name, result in results.items():
        for method in HISTORIES:
            errors = [median(run["volatility_error"] for run in runs) for runs in result[method].values()]
            print(f"| {name.upper()}, `{method}` |", " | ".join(f"{error:.2f}" for error in errors), "|")
    print()
    for name, result in results.items():
        print(f"{name.upper()}: Monte Carlo with the learned policy errs by {result['preset']['simulated_error']:.2f}.")
    for years in YEARS:
        runs = [run for result in results.values() for run in result["paper"][years]]
        covered, intervals = (sum(run[key] for run in runs) for key in ("covered", "intervals"))
        print(f"{years} years: {covered} of the paper method's {intervals} 90% intervals hold the true price.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figures", type=Path, default=Path(__file__).parents[2] / "docs" / "figures")
    parser.add_argument("--cache", type=Path, help="keep each study's result here, and skip those already there")
    options = parser.parse_args()
    warm_up()
    results: dict[str, Result] = {}
    for name in MARKETS:
        results[name] = {variant: measure(options.cache, experiment, name, variant) for variant in VARIANTS}
        for method in HISTORIES:
            results[name][method] = {
                years: [measure(options.cache, accuracy, name, method, years, seed) for seed in range(count)]
                for years, count in zip(YEARS, HISTORIES[method], strict=True)
            }
    options.figures.mkdir(parents=True, exist_ok=True)
    for subject, panel in figures.PANELS.items():
        figures.draw(options.figures / f"paper-{subject}.png", panel, results)
    print_tables(results)


if __name__ == "__main__":
    main()
