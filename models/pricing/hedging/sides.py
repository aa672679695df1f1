"""Bids and asks: for a grid of vanillas, and for trades with their total."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.optimize import brentq

from models.numerics import black
from models.payoffs.base import exercise_value
from models.payoffs.kinds.vanilla import Vanilla
from models.pricing.base import PricingResult
from models.pricing.certain import is_certain
from models.pricing.hedging.bounds import no_arbitrage_bounds
from models.pricing.hedging.risk import HIGH, LOW, Charges, HedgeRisk
from models.pricing.hedging.simulated import Hedged, HedgeSimulation, Outcomes
from models.pricing.simulation.run import Simulation
from models.pricing.trade import Trade
from models.pricing.vanillas import VanillaGrid
from models.series import Floats

Hedge = Literal["black_delta", "least_variance", "static", "none"]
SIDE_COLUMNS = "bid", "ask", "bid_vol", "ask_vol", "hedge_risk", "cost_low", "cost_high", "hedge_cost"
_WIDEST_COUPONS = 5.0


def vanilla_sides(grid: VanillaGrid, prices: Floats, risks: HedgeRisk[Floats], charges: Charges) -> Floats:
    """One grid for each of `SIDE_COLUMNS`."""
    years = np.array([each.years for each in grid.expiries])[:, None, None]
    scale, moneyness = grid.discounts * grid.forwards, grid.strikes / grid.forwards
    least = scale * np.maximum(grid.signs * (1 - moneyness), 0)
    half, room = charges.half_spread(risks, years), scale * np.minimum(moneyness, 1)
    time_values = np.clip(prices - least + np.array([-half, half]), 0, room)
    vols = black.implied_total_vol(time_values / scale, moneyness) / np.sqrt(np.where(years > 0, years, np.nan))
    bids, asks = np.minimum(least + time_values[0], prices), np.maximum(least + time_values[1], prices)
    others = risks.deviation, prices + risks.low, prices + risks.high, charges.trading_cost * risks.turnover
    return np.asarray(np.array(np.broadcast_arrays(bids, asks, *vols, *others)) + 0.0)


@dataclass(frozen=True)
class TwoWay:
    """For one unit of a trade, or for several in their quantities."""

    bid: float
    ask: float
    hedge_risk: float
    cost_interval: tuple[float, float]
    hedge_cost: float
    cost_quantiles: list[float]
    """At `risk.LEVELS`."""
    figures: dict[str, Any]

    @classmethod
    def of(
        cls,
        price: float,
        risk: HedgeRisk[float],
        shape: Floats,
        years: float,
        charges: Charges,
        bounds: tuple[float, float],
    ) -> "TwoWay":
        """`shape` holds the cost's quantiles on some paths, which are fitted to the risk's interval."""
        half, width = charges.half_spread(risk, years), shape[HIGH] - shape[LOW]
        quantiles = price + risk.low + (shape - shape[LOW]) * ((risk.high - risk.low) / width if width else 1.0)
        bid, ask = min(max(price - half, bounds[0]), price), max(min(price + half, bounds[1]), price)
        interval, fees = (price + risk.low, price + risk.high), charges.trading_cost * risk.turnover
        return cls(bid + 0.0, ask + 0.0, risk.deviation, interval, fees, quantiles.tolist(), {})


def two_way(
    simulation: Simulation,
    trades: Sequence[Trade],
    quantities: Sequence[float],
    results: Sequence[PricingResult],
    charges: Charges,
) -> tuple[list[TwoWay], TwoWay]:
    """A vanilla keeps the risk that its network gave it, so that it agrees with a chain's. All else is simulated."""
    market, every = simulation.market, list(zip(trades, quantities, results, strict=True))
    risky = {number: hedged for number, each in enumerate(every) if (hedged := _to_hedge(simulation, *each))}
    found, together = HedgeSimulation(simulation, list(risky.values())).run()
    outcomes = defaultdict(Outcomes, zip(risky, found, strict=True))
    rows, quoted, simulated = [], [], []
    for number, (trade, _, result) in enumerate(every):
        own, shape = outcomes[number].measured()
        simulated.append(own)
        quoted.append(result.hedging or own)
        bounds = no_arbitrage_bounds(trade, trade.state(market)) if number in risky else (result.price, result.price)
        row = TwoWay.of(result.price, quoted[-1], shape, trade.expiry.years, charges, bounds)
        hedged, figures = risky.get(number), dict[str, Any]()
        if type(trade.payoff) is Vanilla:
            figures = _vols(simulation, trade, trade.payoff, row)
        if "fair_coupon" in result.figures:
            figures = _coupons(outcomes[number], trade.expiry.years, charges)
        rows.append(replace(row, figures={"hedge": _hedge_of(hedged), **figures}))
    return rows, _total(every, np.array(quoted), np.array(simulated), together, rows, charges)


def _to_hedge(simulation: Simulation, trade: Trade, quantity: float, result: PricingResult) -> Hedged | None:
    """None for a trade whose cash flows are known, or that is exercised now."""
    state, right = trade.state(simulation.market), trade.payoff.early_exercise()
    if is_certain(trade, state):
        return None
    if right and 0 < result.price <= exercise_value(right.side, np.array(state.spot), right.strike):
        return None
    if type(trade.payoff) is Vanilla:
        return Hedged(trade, quantity, total_vol=result.figures["implied_vol"] * trade.expiry.years**0.5)
    return Hedged(trade, quantity, fair_coupon=result.figures.get("fair_coupon"))


def _hedge_of(hedged: Hedged | None) -> Hedge:
    if hedged is None or hedged.total_vol is None:
        return "least_variance" if hedged else "none"
    return "static" if math.isnan(hedged.total_vol) else "black_delta"


def _vols(simulation: Simulation, trade: Trade, vanilla: Vanilla, row: TwoWay) -> dict[str, Any]:
    forward, years = simulation.market.forward(trade.expiry), trade.expiry.years
    values = np.array([row.bid, row.ask]) / simulation.market.discount(years)
    time_values = (values - exercise_value(vanilla.type, np.array(forward), vanilla.strike)) / forward
    # What rounding leaves of a bound is no time value.
    time_values[time_values < 1e-12 * values / forward] = 0
    vols = black.implied_total_vol(time_values, vanilla.strike / forward) / (years**0.5 or math.nan)
    return dict(zip(("bid_vol", "ask_vol"), vols.tolist(), strict=True))


def _coupons(outcomes: Outcomes, years: float, charges: Charges) -> dict[str, Any]:
    """Those at which the bid and the ask are 0. There is none where a further coupon adds less than it is charged."""
    if not len(coupons := outcomes.coupons):
        return {"bid_coupon": None, "ask_coupon": None}
    (costs, turnovers), middle = outcomes.summed(), len(coupons) // 2
    fair, at_fair = float(coupons[middle]), costs[1 + middle]
    annuities = (costs[-1] - at_fair) / (coupons[-1] - fair)

    def side(coupon: float, sign: int) -> float:
        deviation, turnover = (at_fair + (coupon - fair) * annuities).std(), np.interp(coupon, coupons, turnovers[1:])
        return float(
            (coupon - fair) * annuities.mean() + sign * charges.half_spread(HedgeRisk(deviation, 0, 0, turnover), years)
        )

    def solved(sign: int) -> float | None:
        far = fair - sign * _WIDEST_COUPONS
        return float(brentq(side, fair, far, (sign,))) if sign * side(far, sign) < 0 else None

    return {"bid_coupon": solved(-1), "ask_coupon": solved(1)}


def _total(
    every: Sequence[tuple[Trade, float, PricingResult]],
    quoted: Floats,
    simulated: Floats,
    together: Outcomes,
    rows: list[TwoWay],
    charges: Charges,
) -> TwoWay:
    """`quoted` and `simulated` have a `HedgeRisk` in each row.

    The total is measured on the paths. As far as its trades' risks do not offset, it is then brought into line with
    those risks as quoted, so that one trade's total is that trade.
    """
    quantities, years = np.array([(quantity, trade.expiry.years) for trade, quantity, _ in every]).T
    price = math.fsum(quantity * result.price for _, quantity, result in every)

    def apart(risks: Floats) -> Floats:
        """The sums of the deviation, that times sqrt(years), the turnover, and the interval's width and centre."""
        deviations, lows, highs, turnovers = risks.T
        sizes = np.abs(quantities) @ np.transpose([deviations, deviations * years**0.5, turnovers, highs - lows])
        return np.append(sizes, quantities @ (lows + highs) / 2)

    (risk, shape), theirs, ours = together.measured(), apart(quoted), apart(simulated)
    charged = together.summed()[0][1].std() if together.costs else 0.0
    found, kept = (
        np.array([risk.deviation, charged, risk.turnover, risk.high - risk.low]),
        risk.deviation / ours[0] if ours[0] else 1,
    )
    sizes = np.where(ours[:4] > 0, found * (theirs[:4] / np.where(ours[:4] > 0, ours[:4], 1)) ** kept, theirs[:4])
    deviation, charged, turnover, width = sizes.tolist()
    centre = float((risk.low + risk.high) / 2 + kept * (theirs[4] - ours[4]))
    risk = HedgeRisk(deviation, centre - width / 2, centre + width / 2, turnover)
    sides = quantities[:, None] * [[row.bid, row.ask] for row in rows]
    bounds = float(sides.min(1).sum()), float(sides.max(1).sum())
    return TwoWay.of(price, risk, shape, (charged / (deviation or 1)) ** 2, charges, bounds)
