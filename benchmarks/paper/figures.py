"""The four figures, each with a panel for either market."""

from collections.abc import Callable
from pathlib import Path
from statistics import median

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from benchmarks.paper.studies import MARKETS, PLOTTED_SPOTS, SPOTS, Result

_PRESET = {"color": "tab:blue", "label": "Learned, the paper's networks"}
_DEFAULT = {"color": "tab:green", "linewidth": 1, "label": "Learned, default networks"}
_TRUE = {"color": "tab:red", "linestyle": "--"}


def draw(path: Path, panel: Callable[[Axes, Result], None], results: dict[str, Result]) -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, name in zip(figure.subplots(1, len(MARKETS)), MARKETS, strict=True):
        panel(axes, results[name])
        axes.set_title(f"{name.upper()} market")
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8)
    figure.savefig(path, dpi=100)


def policy(axes: Axes, results: Result) -> None:
    preset = results["preset"]
    axes.plot(preset["spots"], preset["policy"], **_PRESET)
    axes.plot(preset["spots"], results["default"]["policy"], **_DEFAULT)
    axes.plot(preset["spots"], preset["optimal_policy"], label="Optimal (Theorem 1)", **_TRUE)
    axes.set(xlabel="Price (1st to 99th percentile of the history)", ylabel="Share of wealth held, f(S)")


def volatility(axes: Axes, results: Result) -> None:
    preset = results["preset"]
    axes.plot(PLOTTED_SPOTS, preset["volatility"], **_PRESET)
    axes.plot(PLOTTED_SPOTS, results["default"]["volatility"], **_DEFAULT)
    axes.plot(PLOTTED_SPOTS, preset["true_volatility"], label="Finite differences", **_TRUE)
    axes.plot(SPOTS, preset["simulated_volatility"], "k-.", linewidth=1, label="Monte Carlo, learned policy")
    axes.set(xlabel="Moneyness (spot / strike)", ylabel="Implied volatility (%)", xticks=SPOTS[::2])
    axes.margins(y=0.5)


def loss(axes: Axes, results: Result) -> None:
    for variant, style in [("preset", _PRESET), ("default", _DEFAULT)]:
        axes.plot(results[variant]["episodes"], results[variant]["validation_loss"], **style)
    axes.axhline(results["preset"]["optimal_loss"], label="The optimal policy, on the same paths", **_TRUE)
    axes.set(xlabel="Episode", ylabel="Loss on 25,600 validation paths")


def history(axes: Axes, results: Result) -> None:
    for method, colour in [("paper", "tab:green"), ("spliced", "tab:purple")]:
        years = list(results[method])
        errors = [[run["volatility_error"] for run in runs] for runs in results[method].values()]
        axes.plot(years, list(map(median, errors)), "o-", color=colour, label=f"{method}: median and range")
        axes.fill_between(years, list(map(min, errors)), list(map(max, errors)), color=colour, alpha=0.15, linewidth=0)
    axes.set(xscale="log", yscale="log", xlabel="Years of history", ylabel="Error (volatility points)")
    for axis, ticks in [(axes.xaxis, years), (axes.yaxis, [0.1, 0.3, 1, 3, 10, 30])]:
        axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
        axis.set_minor_locator(NullLocator())


PANELS = {"policy": policy, "volatility": volatility, "loss": loss, "history": history}
