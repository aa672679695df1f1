"""The prices between which a contract must lie, whatever the model."""

import math

import numpy as np

from models.payoffs.base import exercise_value
from models.payoffs.path import Closes, Path
from models.payoffs.state import TradeState
from models.pricing.certain import value_ending_at
from models.pricing.trade import Trade, present_values
from models.series import Floats

_FAR = 1e7
"""A price so many times the spot stands for infinity, and its inverse for zero."""


def no_arbitrage_bounds(trade: Trade, state: TradeState) -> tuple[float, float]:
    payoff = trade.payoff
    levels = [price for price, _ in payoff.levels(state.fixings)]
    near = np.outer([state.spot, *levels], [1 - 1e-9, 1 + 1e-9]).ravel()
    prices = np.unique([*near, min(near) / _FAR, max(near) * _FAR])
    if not payoff.EUROPEAN and not payoff.early_exercise():
        values = _on_detours(trade, state, prices)
        # A contract that has knocked in, say, may depend on nothing more than its last close.
        if np.ptp(values, axis=(0, 2)).any():
            return float(values.min()), float(values.max())
    low, high = _envelopes(prices, value_ending_at(payoff, state, prices), state.market.forward(trade.expiry))
    if right := payoff.early_exercise():
        now = float(exercise_value(right.side, np.array(state.spot), right.strike))
        return max(low, now), max(high, state.spot if right.side == "call" else right.strike)
    return low, high


def _on_detours(trade: Trade, state: TradeState, prices: Floats) -> Floats:
    """(first, last, turn): its value on paths that go to one price, and early, midway or late turn to another."""
    steps = np.arange(math.ceil(state.span - 1e-9) + 1)[:, None, None, None]
    turns = np.minimum([1, len(steps) // 2, len(steps)], len(steps) - 2)
    paths = np.where(steps == 0, 1, np.where(steps <= turns, prices[:, None, None], prices[:, None]) / state.spot)
    values = present_values(trade.payoff, Path.after(state, Closes(paths.reshape(len(steps), -1))))
    return np.broadcast_to(values, paths[0].size).reshape(paths.shape[1:])


def _envelopes(prices: Floats, paid: Floats, forward: float) -> tuple[float, float]:
    """The least and the most that a mix of two outcomes pays, if its mean is the forward."""
    below, above = prices <= forward, prices > forward
    shares = (forward - prices[below, None]) / (prices[above] - prices[below, None])
    mixes = paid[below, None] + shares * (paid[above] - paid[below, None])
    return float(mixes.min()), float(mixes.max())
