"""The market that trades are priced in: the spot, discounting, forwards and the steps ahead."""

from models.market.expiry import DAY, Expiry
from models.market.market import Calendar, FlatRates, Market, StepsAhead

__all__ = ["DAY", "Calendar", "Expiry", "FlatRates", "Market", "StepsAhead"]
