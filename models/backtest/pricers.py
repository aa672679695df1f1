"""The two ways to price and hedge that a backtest compares.

Both work on a forward of 1 without discounting, as `numerics.black` does. Each takes `rows` (b,) of a history, the
`steps` (b,) left to expiry and `moneyness` (b, k), and gives (b, k). A delta is the call's, in the forward; the put's
is one less.

>>> historical = HistoricalPricer(Series.regular(np.exp([0, 0.01, 0, 0.01]), steps_per_year=252), lookback=3)
>>> historical.total_vols(rows=np.array([3]), steps=np.array([25])).round(6)
array([[0.05]])
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from models.backtest.two_way import QUOTED
from models.market import Expiry
from models.market.events import learned_sizes, variance_of
from models.numerics import black
from models.pricing.hedging.network import HedgeNetwork
from models.pricing.hedging.risk import Charges
from models.pricing.hedging.sides import SIDE_COLUMNS, vanilla_sides
from models.pricing.hedging.vanillas import risks_ahead
from models.pricing.vanillas import VanillaGrid
from models.series import Floats, Series
from models.spliced.model import SplicedModel

Rows = NDArray[np.intp]


Weighted = Callable[[int, Floats], Floats]
"""From a row and steps ahead of it to their variance, as a `Calendar` on that day would give it."""


def evenly(row: int, steps: Floats) -> Floats:
    return steps


class PlannedEvent(NamedTuple):
    """Its date is known ahead. `move` is its stated size, if it has one."""

    number: int
    """Among the moves of the series."""
    kind: str
    move: float | None


class ModelPricer:
    """A trained model's V0 along a series. `growth` is the forward's yearly growth: the rate less the yield."""

    def __init__(
        self,
        model: SplicedModel,
        series: Series,
        growth: float,
        bump: float,
        events: Sequence[PlannedEvent] = (),
        weighted: Weighted = evenly,
    ) -> None:
        self._model, self._series, self._events, self._weighted = model, series, events, weighted
        self._clock = np.append(0, np.cumsum(series.spans))
        self._event_variances: dict[int, Floats] = {}
        self._states = model.states(series)
        self._growth = growth / series.steps_per_year
        self._bump = bump

    def otm_values(self, rows: Rows, steps: Floats, moneyness: Floats) -> Floats:
        return self._otm_values(rows, steps, moneyness, 1.0)

    def deltas(self, rows: Rows, steps: Floats, moneyness: Floats) -> Floats:
        """The bump moves the state too, so this holds volatility's response as a quoted delta does."""
        up, down = (
            ratio * self._otm_values(rows, steps, moneyness / ratio, ratio) + np.maximum(ratio - moneyness, 0)
            for ratio in (1 + self._bump, 1 - self._bump)
        )
        return np.asarray((up - down) / (2 * self._bump))

    def sides(
        self, network: HedgeNetwork, charges: Charges, row: int, steps: Floats, moneyness: Floats, values: Floats
    ) -> Floats:
        """(b, k) for each of `QUOTED`: the two-way quotes at one row, of options with these `otm_values`."""
        expiries = [Expiry("", None, each, each / self._series.steps_per_year) for each in steps.tolist()]
        strikes, prices, ones = moneyness[..., None], values[..., None], np.ones((len(steps), 1, 1))
        grid = VanillaGrid(expiries, strikes, np.where(strikes < 1, -1.0, 1.0), ones, ones, ones)
        away, variances, inside = self._events_ahead(row, steps)
        events = [np.array([variances[own], (away[own] - 1) / each]) for own, each in zip(inside, steps, strict=True)]
        total_vols, (ordinary, _) = black.implied_total_vol(prices, strikes), self._ahead(row, steps)
        state, growth = self._states[row], self._growth * steps
        risks = risks_ahead(network, self._model, state, grid, total_vols, ordinary, growth, events)
        return vanilla_sides(grid, prices, risks, charges)[[SIDE_COLUMNS.index(name) for name in QUOTED], ..., 0]

    def _otm_values(self, rows: Rows, steps: Floats, moneyness: Floats, ratio: float) -> Floats:
        states = self._model.moved(self._states[rows], np.full(len(rows), ratio), hold_state=False)
        ordinary, variances = np.empty((2, len(rows)))
        for row in np.unique(rows).tolist():
            own = rows == row
            ordinary[own], variances[own] = self._ahead(row, steps[own])
        event_vols = variances**0.5 if variances.any() else None
        return self._model.law(states, ordinary, self._growth * steps, event_vols).otm_values(moneyness)

    def _ahead(self, row: int, steps: Floats) -> tuple[Floats, Floats]:
        """The ordinary steps, and the variance of the events."""
        away, variances, inside = self._events_ahead(row, steps)
        replaced = self._weighted(row, away) - self._weighted(row, away - 1)
        return np.maximum(self._weighted(row, steps) - inside @ replaced, 0), inside @ variances

    def _events_ahead(self, row: int, steps: Floats) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """The steps to each event's close, its variance, and (b, events) whether it falls in each life."""
        away = self._clock[[each.number + 1 for each in self._events]] - self._clock[row]
        variances = self._variances_at(row)
        return away, variances, (away < steps[:, None] + 0.5) & (variances > 0)

    def _variances_at(self, row: int) -> Floats:
        """Of each event, as a quote at that close would have it: 0 if it is past, or its size is not known."""
        if row not in self._event_variances:
            sizes = learned_sizes(self._series.between(0, row), ((each.kind, each.number) for each in self._events))
            moves = [(each.number >= row) * (each.move or sizes.get(each.kind, [0.0])[0]) for each in self._events]
            self._event_variances[row] = np.array([variance_of(move) for move in moves])
        return self._event_variances[row]


class HistoricalPricer:
    """Black-Scholes at the root mean square of the last `lookback` log returns, measured afresh at each close."""

    def __init__(self, series: Series, lookback: int) -> None:
        # A suspension's repeated prices take no place in the window, and the move that ends it counts its whole span.
        timed = series.spans > 0
        squares = np.append(0, np.cumsum(series.logs[timed] ** 2))
        elapsed = np.append(0, np.cumsum(series.spans[timed]))
        last = np.append(0, np.cumsum(timed))
        first = np.maximum(last - lookback, 0)
        variance = (squares[last] - squares[first]) / np.maximum(elapsed[last] - elapsed[first], 1e-9)
        self._step_volatility = np.sqrt(np.maximum(variance, 1e-18))

    def total_vols(self, rows: Rows, steps: Floats) -> Floats:
        """(b, 1)"""
        return np.asarray((self._step_volatility[rows] * np.sqrt(steps))[:, None])

    def otm_values(self, rows: Rows, steps: Floats, moneyness: Floats) -> Floats:
        return black.otm_value(moneyness, self.total_vols(rows, steps))

    def deltas(self, rows: Rows, steps: Floats, moneyness: Floats) -> Floats:
        total_vol = self.total_vols(rows, steps)
        return np.asarray(ndtr(total_vol / 2 - np.log(moneyness) / total_vol))
