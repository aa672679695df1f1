"""A payoff on the last close as a sum of vanillas, so that its value agrees with theirs."""

from collections.abc import Callable

import numpy as np

from models.payoffs.base import Payoff
from models.payoffs.path import Path, Schedule
from models.series import Floats

OtmValues = Callable[[Floats], Floats]
"""From moneyness (k,) to out-of-the-money values over the forward, in one or several markets: (markets, k)."""

# A jump is the slope of the vanillas in strike, here a five-point difference. Its error is of the fourth order, and
# it spans several of the law's pieces, whose joins would otherwise show in gamma.
_OFFSETS, _WEIGHTS = np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12
_DEVIATIONS_APART = 0.1
_ROUNDING = 1e-7


def paid_at(payoff: Payoff, spot: float, finals: Floats, schedule: Schedule) -> Floats:
    """(parts, len(finals)) on paths of one close."""
    return np.concatenate(payoff.pays(Path.of(np.column_stack([np.full_like(finals, spot), finals]), schedule)))


def european_values(
    payoff: Payoff, schedule: Schedule, spot: float, forward: float, deviation: float, otm_values: OtmValues
) -> Floats:
    """(markets, parts), undiscounted. `deviation` is roughly that of the log price at expiry.

    Any payoff with one close left is linear between its prices, so two probes find each segment.
    """
    levels = np.unique([price for _, price, _ in payoff.prices()] or [spot])
    edges = np.concatenate([[0], levels, [2 * max(levels[-1], forward)]])
    near, far = edges[:-1] + np.diff(edges) / 4, edges[1:] - np.diff(edges) / 4
    at_near, at_far = np.split(paid_at(payoff, spot, np.concatenate([near, far]), schedule), 2, axis=1)
    slopes = (at_far - at_near) / (far - near)
    jumps = (at_near + slopes * (edges[:-1] - near))[:, 1:] - (at_far + slopes * (edges[1:] - far))[:, :-1]
    jumps[np.abs(jumps) <= _ROUNDING * np.abs([at_near, at_far]).max(axis=(0, 2))[:, None]] = 0

    home = int(levels.searchsorted(forward, "right"))
    line = at_near[:, home] + slopes[:, home] * (forward - near[home])
    moneyness, steep = levels / forward, jumps.any(axis=0)
    centres = moneyness[steep, None]
    gaps = centres * _DEVIATIONS_APART * min(deviation, 1.0)
    around = centres + gaps * _OFFSETS
    otm = otm_values(np.concatenate([moneyness, around.ravel()]))
    # Calls above the forward and puts below it: their slopes are minus the chance of ending above, and that of below.
    own_side = otm[:, len(levels) :] + np.maximum(np.where(centres > 1, 1 - around, around - 1), 0).ravel()
    in_strike = own_side.reshape(len(otm), *around.shape) @ _WEIGHTS / gaps[:, 0]
    return np.asarray(line + forward * otm[:, : len(levels)] @ np.diff(slopes).T - in_strike @ jumps[:, steep].T)
