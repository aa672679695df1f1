"""The market that trades are priced in: the spot, discounting, forwards, events and the steps ahead."""

from models.market.events import Event
from models.market.expiry import DAY, Expiry
from models.market.market import Calendar, Dividend, Market, Shift, StepsAhead
from models.market.rates import Curve, CurvedRates, FlatRates, Rates

__all__ = [
    "DAY",
    "Calendar",
    "Curve",
    "CurvedRates",
    "Dividend",
    "Event",
    "Expiry",
    "FlatRates",
    "Market",
    "Rates",
    "Shift",
    "StepsAhead",
]
