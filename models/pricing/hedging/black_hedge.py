"""A vanilla's hedge: Black's delta at the volatility that it was sold at, kept for its life.

    delta = N(log(X / k) / v + v / 2),    v = total volatility x sqrt(share of the steps that is left)

>>> call_deltas(log_moneyness=np.zeros(1), total_vol=np.array([0.2])).round(3)  # N(0.1)
array([0.54])
"""

import numpy as np

from models.payoffs.path import Array


def call_deltas(log_moneyness: Array, total_vol: Array) -> Array:
    """`log_moneyness` is log(X / k). N is Page's (1977), which is within 0.0002 and several times quicker."""
    d1 = log_moneyness * (1 / total_vol)
    d1 += total_vol / 2
    return np.asarray(0.5 + 0.5 * np.tanh(d1 * (0.7978846 + 0.0356774 * d1 * d1)))


def vols_left(total_vol: Array | float, closes: int) -> Array:
    """(closes, ...): at each close that the hedge is set at, from today's."""
    return np.asarray(np.multiply.outer(np.sqrt(1 - np.arange(closes) / closes), total_vol), np.float32)


def vanilla_holdings(fair: Array, moneyness: float, total_vol: float, is_put: bool) -> Array:
    """(closes, paths), for one unit of the forward. Without a volatility, it holds all or nothing throughout."""
    if np.isnan(total_vol):
        return np.full_like(fair[:-1], float(moneyness < 1) - is_put)
    logs = np.log(fair[:-1] * np.float32(1 / moneyness) + np.float32(1e-30))
    return call_deltas(logs, vols_left(total_vol, len(logs))[:, None]) - np.float32(is_put)
