"""Vanilla prices by direct simulation, and V0's gap to them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from models.black import implied_deviation
from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.paths import BATCH, StratifiedDraws, simulate_logs

_SET = 2048


@dataclass(frozen=True)
class Estimate:
    values: Floats
    errors: Floats
    """Standard errors."""


def simulated_values(
    dynamics: Dynamics,
    state: Floats,
    steps: list[int],
    moneyness: Floats,
    *,
    carry: float,
    paths: int,
    rng: np.random.Generator,
    tick: Callable[[], None] = lambda: None,
) -> Estimate:
    """Out-of-the-money values over the forward, (len(steps), k), with the forward as control variate. Steps rise."""
    draws, sets = StratifiedDraws(_SET, rng), BATCH // _SET
    states, carries = np.tile(state, (sets, 1, 1)), np.full((sets, 1), carry)
    puts, gains, sizes = [], [], []
    for _ in range(max(1, round(paths / BATCH))):
        logs = simulate_logs(dynamics, states, carries, steps, draws, _SET)[:, 0]
        finals = np.exp(logs)
        puts.append([np.maximum(each[:, None] - finals, 0).mean(-1, dtype=float) for each in moneyness.T.astype("f4")])
        gains.append(finals.mean(-1, dtype=float) - 1)
        sizes.append(logs.std(axis=(0, 2)))
        tick()
    size = np.mean(sizes, axis=0)[:, None]
    hedge = ndtr(np.log(moneyness) / size - size / 2)
    hedged = np.concatenate(puts, axis=1).transpose(1, 2, 0) + hedge * np.concatenate(gains)[..., None]
    return Estimate(hedged.mean(0) - np.maximum(moneyness - 1, 0), hedged.std(0, ddof=1) / np.sqrt(len(hedged)))


def vol_points(values: Floats, moneyness: Floats, years: Floats) -> Floats:
    """Implied volatility in percent; 0 for a value too small to have one."""
    return np.asarray(100 * np.nan_to_num(implied_deviation(values, moneyness)) / np.sqrt(years)[:, None])
