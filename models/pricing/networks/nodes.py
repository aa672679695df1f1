"""The spots at which a network learns a claim's value: close together only where the value turns quickly.

Next to a barrier the value changes within one step's move. Elsewhere it changes over the whole life's deviation, and
nodes any closer than that would put the simulation's noise into gamma.
"""

import math
from typing import NamedTuple

import numpy as np

from models.payoffs.base import Watched
from models.pricing.networks.key import NetworkKey
from models.series import Floats

# Judgements, in logs. The shares in `spot_nodes` are too; benchmarks/payoffs.py measures what they give.
_WIDEST_GAP, _FARTHEST = 0.4, 12.0  # a cubic follows exp(x) well over this gap
_MOST_NODES = 200  # bounds a network's size


class Scales(NamedTuple):
    """Rough sizes of one step across a domain, in logs."""

    first: float
    """Of the next move."""
    later: float
    largest: float
    carry: float


def spot_nodes(key: NetworkKey, time: int, scales: Scales) -> Floats:
    """In units of the claim's first price, rising. They reach to where the value is linear in the spot."""
    prices = [(math.log(price), watched) for _, price, watched in key.claim.prices()]
    if not prices:
        return np.array([0.5, 1.5])
    ahead = time - key.schedule.first
    widths = {Watched.AT_EVERY_CLOSE: 0.8 * scales.first, Watched.AT_OBSERVATIONS: scales.first * math.sqrt(ahead)}
    edges = [(level, widths[watched]) for level, watched in prices if watched in widths]
    total_vol, drift = scales.later * math.sqrt(key.times[0]), scales.carry * key.times[-1]
    fineness = 0.5 if edges else 0.25
    if key.rates and scales.carry:
        # Where carry is large beside variance, exercise sets in over a thin layer at the strike.
        edges.append((prices[0][0], max(0.8 * scales.first, scales.later**2 / (4 * abs(scales.carry)))))

    def gap(at: float) -> float:
        # By expiry a price is felt where the forward meets it, and before that anywhere on the way.
        away = min(abs(at - level + drift / 2) for level, _ in prices) - abs(drift) / 2
        near_edges = (max(0.6 * width, 0.45 * abs(at - level)) for level, width in edges)
        return min(fineness * max(total_vol, 0.6 * away), _WIDEST_GAP, *near_edges)

    widest = scales.largest * math.sqrt(key.times[-1])
    reach = min(25 * widest, 2 + 4 * widest, _FARTHEST) + abs(drift)
    logs, end = [min(level for level, _ in prices) - reach], max(level for level, _ in prices) + reach
    while logs[-1] < end:
        logs.append(logs[-1] + gap(logs[-1]) / 4)
    count = min(len(logs) // 4 + 2, _MOST_NODES)
    return np.exp(np.interp(np.linspace(0, len(logs) - 1, count), np.arange(len(logs)), logs))
