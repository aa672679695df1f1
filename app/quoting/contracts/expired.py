"""Deals with no step left, which need no model."""

import math

from app.quoting.contracts.deals import Deal, Mark, certain_parts
from app.quoting.grid import Scenarios
from app.quoting.valuation import Valuation
from models.contracts.settlement import settle
from models.series import Floats

_BUMP = 1e-6


def certain_value(valuation: Valuation, deal: Deal, spot: float, years: float) -> tuple[float, Floats]:
    """The price and the parts."""
    position, forward = deal.position_at(spot, 0, years), spot * math.exp(valuation.carry * years)
    parts, discount = certain_parts(position, position.claim, spot, forward), math.exp(-valuation.rate * years)
    price = settle(position, parts, lambda european: certain_parts(position, european, spot, forward)[0], discount)
    return float(price[0]), parts[0]


def expired_mark(valuation: Valuation, deal: Deal) -> Mark:
    scenarios = Scenarios(valuation.spot, _BUMP, [deal.term])
    markets = zip(scenarios.spots.tolist(), scenarios.years[:, 0].tolist(), strict=True)
    (price, parts), (up, _), (down, _), (later, _) = (certain_value(valuation, deal, *market) for market in markets)
    # The gentler side, since a jump in the payoff has no slope.
    delta = min(up - price, price - down, key=abs) / (valuation.spot * _BUMP)
    return Mark(price, delta, 0.0, later - price, (price, price), 0.0, parts)
