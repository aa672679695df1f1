"""What a walk's trades come to.

    error = premium - the cost of the model's hedge,    pnl = premium - the cost of the method's own hedge

Amounts are divided by the vega at the money, sqrt(years / 2 pi), so that they read as volatilities and compare across
maturities: 0.01 is what one volatility point adds to an option at the money.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from models.backtest.two_way import Dealings
from models.backtest.uncertainty import mean_interval, rms_ratio, windows
from models.backtest.walk import Plan, Trades
from models.series import Floats

METHODS = ("model", "black_scholes")
WORST_SHARE = 0.05  # `pnl_worst` is the customary expected shortfall at 95%
_ROUNDING = 1e-12  # a worthless option's interval is one point, which a cost of 0 must not miss


def in_volatility(trades: Trades, amounts: Floats) -> Floats:
    return np.asarray(amounts / np.sqrt(trades.years / (2 * np.pi))[..., None])


def score(trades: Trades, plan: Plan, maturities: Sequence[int], strikes: Sequence[int]) -> dict[str, Any]:
    """The figures of the options at these indices, of which at least one must be settled."""
    costs, premiums = (
        in_volatility(trades, each)[:, :, maturities][..., strikes].reshape(2, len(trades.rows), -1)
        for each in (trades.costs, trades.premiums)
    )
    dealings = Dealings(
        *(
            in_volatility(trades, each)[:, maturities][..., strikes].reshape(len(trades.rows), -1)
            for each in trades.dealings
        )
    )
    overlap = max(plan.steps[each] for each in maturities) / plan.every
    # Both premiums face one cost, that of the model's hedge, so that `error` compares prices alone.
    errors, pnl = premiums - costs[0], premiums - costs
    error_ratio, error_interval = rms_ratio(errors[0], errors[1], overlap)
    swings = pnl - np.nanmean(pnl, axis=(1, 2), keepdims=True)
    risk_ratio, risk_interval = rms_ratio(swings[0], swings[1], overlap)
    return {
        "options": int(np.isfinite(costs[0]).sum()),
        "windows": windows(costs[0], overlap),
        "cost": float(np.nanmean(costs[0])),
        **{name: _figures(premiums[at], errors[at], pnl[at], overlap) for at, name in enumerate(METHODS)},
        "error_ratio": error_ratio,
        "error_ratio_interval": error_interval,
        "bs_hedge_error_ratio": rms_ratio(premiums[0] - costs[1], pnl[1], overlap)[0],
        "risk_ratio": risk_ratio,
        "risk_ratio_interval": risk_interval,
        "two_way": _two_way(dealings, overlap),
    }


def _figures(premiums: Floats, errors: Floats, pnl: Floats, overlap: float) -> dict[str, Any]:
    settled = np.isfinite(errors)
    ranked = np.sort(pnl[settled])
    return {
        "premium": float(premiums[settled].mean()),
        "bias": float(errors[settled].mean()),
        "bias_interval": mean_interval(errors, overlap),
        "error": float(np.sqrt(np.mean(errors[settled] ** 2))),
        "pnl_mean": float(ranked.mean()),
        "pnl_mean_interval": mean_interval(pnl, overlap),
        "pnl_deviation": float(ranked.std()),
        "pnl_worst": float(ranked[: int(np.ceil(WORST_SHARE * len(ranked)))].mean()),
    }


def _two_way(dealings: Dealings, overlap: float) -> dict[str, Any]:
    settled = np.isfinite(dealings.costs)
    return {
        "share_below": float((dealings.costs < dealings.lows - _ROUNDING)[settled].mean()),
        "share_above": float((dealings.costs > dealings.highs + _ROUNDING)[settled].mean()),
        "half_spread": float((dealings.asks - dealings.bids)[settled].mean() / 2),
        "seller": _side(dealings.sold, overlap),
        "buyer": _side(dealings.bought, overlap),
    }


def _side(pnl: Floats, overlap: float) -> dict[str, Any]:
    made = pnl[np.isfinite(pnl)]
    return {
        "trades": len(made),
        "pnl_mean": float(made.mean()) if len(made) else None,
        "pnl_mean_interval": mean_interval(pnl, overlap),
        "loss_share": float((made < 0).mean()) if len(made) else None,
    }
