"""What dealing on both sides of the quotes came to.

    seller's profit = ask - cost - fees,    buyer's profit = cost - bid - fees

The cost is the one that a two-way quote describes: that of Black's delta at the sale's implied volatility, kept for the
option's life. The buyer holds the opposite hedge, so both pay the same fees.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.pricing.hedging import risk
from models.pricing.hedging.black_hedge import call_deltas
from models.series import Floats

QUOTED = "bid", "ask", "cost_low", "cost_high"


class Dealings(NamedTuple):
    """Of each option, in time order. The first are `QUOTED`, and the last two are NaN unless the option settled."""

    bids: Floats
    asks: Floats
    lows: Floats
    highs: Floats
    costs: Floats
    fees: Floats

    @property
    def sold(self) -> Floats:
        return self.asks - self.costs - self.fees

    @property
    def bought(self) -> Floats:
        """NaN at a bid of zero, which is no purchase. As a gift it would flatter the buyer."""
        return np.where(self.bids > 0, self.costs - self.bids - self.fees, np.nan)


def black_hedge(
    fair: Floats, shares_left: Floats, traded: NDArray[np.bool_], moneyness: Floats, total_vols: Floats
) -> tuple[Floats, Floats]:
    """The gains and the value traded, for each strike of one life. `fair` runs through expiry, and starts at 1.

    The next two stop a close before. An option with no implied volatility is out of the money, so it is not hedged.
    """
    last_set = np.maximum.accumulate(np.arange(len(traded)) * traded)[:, None]
    deltas = call_deltas(np.log(fair[last_set] / moneyness), total_vols * np.sqrt(shares_left[last_set]))
    holdings = np.where(np.isnan(total_vols), 0, deltas - (moneyness < 1))
    return np.asarray(risk.gains(holdings, fair[:, None]), float), np.asarray(
        risk.traded(holdings, fair[:, None]), float
    )
