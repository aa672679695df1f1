"""The backtest's speed, and how often its 90% intervals hold the truth.

python -m benchmarks.backtest speed
python -m benchmarks.backtest coverage
"""

import argparse
import tempfile
import time
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter
from scipy.special import ndtr

from models.backtest.uncertainty import mean_interval, rms_ratio
from models.markets import GARCH
from models.numerics import black
from models.series import Floats
from tests.support.histories import sp500
from tests.support.service import Service, ok

YEAR, EVERY = 252, 5
MATURITIES = (21, 63, 126)


def speed() -> None:
    """Ten years of the S&P 500 at a trading cost of 5 basis points, from the request to the report."""
    with tempfile.TemporaryDirectory() as folder, Service(folder, training_effort=1) as service:
        service.api.upload("SPX", *sp500(), rate=0.01, dividend_yield=0.02)
        started = time.monotonic()
        asked = service.api.post("/v1/underlyings/SPX/backtests", json={"trading_cost": 0.0005})
        job = service.api.job(ok(asked)["job"], wait=180)
        report = ok(service.api.get(f"/v1/underlyings/SPX/backtests/{job['result']['backtest']}"))
        print(f"{time.monotonic() - started:.1f} s, of which the job took {report['seconds']} s")
        print(report["verdict"]["text"], report["overall"], sep="\n")
        for score in (*report["by_maturity"], *report["by_moneyness"]):
            print(score.get("maturity") or score["distance"], score["two_way"])


def errors(prices: Floats) -> Floats:
    """(2, sales, maturities): premium less cost at the money, for a quick and a slow estimate of volatility.

    The quick one stands in for the model, which would take hours to train on this many histories.
    """
    squares = np.diff(np.log(prices)) ** 2
    slow = np.sqrt(sliding_window_view(squares, YEAR).mean(axis=1))
    quick = np.sqrt((lfilter([0.06], [1, -0.94], squares)[YEAR - 1 :] + slow**2) / 2)
    rows = np.arange(0, len(slow) - max(MATURITIES), EVERY)
    found = []
    for steps in MATURITIES:
        paths = sliding_window_view(prices[YEAR:], steps + 1)[rows] / prices[YEAR + rows, None]
        left = sliding_window_view(quick, steps)[rows] * np.sqrt(np.arange(steps, 0, -1))
        gains = ndtr(np.log(paths[:, :-1]) / left + left / 2) * np.diff(paths)
        cost = np.maximum(paths[:, -1] - 1, 0) - gains.sum(axis=1)
        found.append(
            (black.otm_value(1.0, np.array([quick[rows], slow[rows]]) * np.sqrt(steps)) - cost) / np.sqrt(steps)
        )
    return np.stack(found, axis=-1)


def coverage(histories: int = 1000) -> None:
    """The truth is the figure of all the histories together."""
    print("market    years  maturities  bias  ratio  too low  too high")
    for name, market in (("constant", replace(GARCH, alpha=0, gamma=0, beta=0)), ("garch", GARCH)):
        steps = 8 * YEAR + max(MATURITIES)
        whole = np.array([errors(market.simulate(steps, 1 / YEAR, 1000 + seed)) for seed in range(histories)])
        for years, chosen in ((7, [0, 1, 2]), (7, [0]), (2, [0])):
            runs = whole[:, :, : years * YEAR // EVERY]
            ours, theirs = runs[:, 0][..., chosen], runs[:, 1][..., chosen]
            overlap, truth = MATURITIES[chosen[-1]] / EVERY, np.sqrt(np.mean(ours**2) / np.mean(theirs**2))
            biases = np.array([mean_interval(each, overlap) for each in ours]) - ours.mean()
            ratios = np.array([rms_ratio(*pair, overlap)[1] for pair in zip(ours, theirs, strict=True)]) - truth
            held = [np.mean((each[:, 0] <= 0) & (each[:, 1] >= 0)) for each in (biases, ratios)]
            names = ",".join(f"{MATURITIES[at] // 21}m" for at in chosen)
            print(
                f"{name:8}  {years:5}  {names:>10}  {held[0]:4.0%}  {held[1]:5.0%}  "
                f"{np.mean(ratios[:, 1] < 0):7.0%}  {np.mean(ratios[:, 0] > 0):8.0%}"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["speed", "coverage"])
    {"speed": speed, "coverage": coverage}[parser.parse_args().study]()
