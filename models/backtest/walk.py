"""The walk: sell options out of the money at regular closes, and hedge each at every close until it expires.

    cost = payoff(F_T) - sum_t delta_t (F_{t+1} - F_t),    F_0 = 1

Everything is counted in the option's forward, as it was when the option was sold. The forward moves by the price's
excess return, so a hedge held in it has paid the rate on its shares and earned their dividends.

A price that repeats the last may be the start of a suspension, which shows only later. So nothing is sold and no
hedge is changed on such a day, and every decision rests on closes up to its own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.backtest.pricers import HistoricalPricer, ModelPricer, PlannedEvent, Rows, Weighted, evenly
from models.backtest.two_way import QUOTED, Dealings, black_hedge
from models.numerics import black
from models.pricing.hedging.network import HedgeNetwork
from models.pricing.hedging.risk import Charges
from models.series import Floats, Report, Series, ignore_progress
from models.spliced.model import SplicedModel

# Judgements, which change no figure.
_BATCH = 512  # options priced at once, which bounds memory
_TRAINING_SHARE = 0.94  # of the time, for the progress shown


@dataclass(frozen=True)
class Plan:
    """A model is trained at each row of `cuts`, and options are sold `every` rows from the first.

    `steps` are their maturities. `distances` place their strikes, in historical total volatilities from the forward.
    """

    cuts: tuple[int, ...]
    every: int
    steps: tuple[int, ...]
    distances: tuple[float, ...]
    lookback: int
    growth: float = 0.0
    events: tuple[PlannedEvent, ...] = ()
    charges: Charges = Charges()  # noqa: RUF009


@dataclass(frozen=True)
class Refit:
    """A model, and the whole history in its units, with the carry and steps a year that it was trained with."""

    model: SplicedModel
    series: Series
    bump: float = 1e-3
    """The relative move of the spot for a delta."""
    weighted: Weighted = evenly
    network: HedgeNetwork | None = None
    """Without its hedging network it quotes one side only, and the others are NaN."""


@dataclass(frozen=True)
class Trades:
    """Axes run method (the model, then Black-Scholes), sale, maturity, strike.

    An option is `settled` if the history has a close at its expiry. The costs of the others are NaN.
    """

    rows: Rows
    years: Floats
    settled: NDArray[np.bool_]
    moneyness: Floats
    premiums: Floats
    costs: Floats
    """The payoff less the gains of each method's own hedge."""
    suspended: int
    """How many sales and maturities expired during a gap in trading."""
    dealings: Dealings


def walk(series: Series, plan: Plan, learn: Callable[[int, Report], Refit], report: Report = ignore_progress) -> Trades:
    """`learn(cut, report)` trains on the rows through `cut`. Its model quotes and hedges until the next cut."""
    ledger = _Ledger(series, plan)
    historical = HistoricalPricer(series, plan.lookback)
    for number, (cut, end) in enumerate(zip(plan.cuts, [*plan.cuts[1:], len(series.prices) - 1], strict=True)):

        def advance(stage: str, share: float, number: int = number) -> None:
            report(f"{stage} {number + 1} of {len(plan.cuts)}", (number + share) / len(plan.cuts))

        learned = learn(cut, lambda _, share: advance("training", _TRAINING_SHARE * share))
        model = ModelPricer(learned.model, learned.series, plan.growth, learned.bump, plan.events, learned.weighted)
        ledger.sell(cut, end, learned.series, model, historical)
        if learned.network:
            ledger.quote_sides(cut, end, model, learned.network)
        ledger.hedge(cut, end, (model, historical), lambda share: advance("hedging", 1 - (1 - _TRAINING_SHARE) * share))
    return ledger.settle()


class _Ledger:
    """Options are numbered by sale, then maturity. `forward` is an index that moves as every forward does."""

    def __init__(self, series: Series, plan: Plan) -> None:
        self.plan = plan
        self.traded = np.append(False, series.prices[1:] != series.prices[:-1])
        self.clock = np.append(0, np.cumsum(series.spans))
        self.forward = np.ones(len(self.clock))
        rows = np.arange(plan.cuts[0], len(self.clock) - 1, plan.every)
        # A sale waits for the next trade: a weekly one could otherwise fall on every filled-in Sunday.
        trades = np.flatnonzero(self.traded[:-1])
        waited = np.unique(trades.searchsorted(rows))
        self.rows = trades[waited[waited < len(trades)]]
        self.starts = self.rows.repeat(len(plan.steps))
        self.steps = np.tile(np.array(plan.steps, float), len(self.rows))
        self.due = self.clock[self.starts] + self.steps
        self.ends = np.minimum(self.clock.searchsorted(self.due - 0.5), len(self.clock) - 1)
        self.years = np.empty(len(self.steps))
        self.moneyness = np.empty((len(self.steps), len(plan.distances)))
        self.premiums, self.gains, self.held = np.zeros((3, 2, *self.moneyness.shape))
        self.sides = np.full((len(QUOTED), *self.moneyness.shape), np.nan)

    def sell(self, cut: int, end: int, series: Series, model: ModelPricer, historical: HistoricalPricer) -> None:
        self.forward[cut + 1 : end + 1] = self.forward[cut] * np.cumprod(1 + series.between(cut, end).excess_returns)
        sold = np.flatnonzero((self.starts >= cut) & (self.starts < end))
        for batch in _batches(sold):
            rows, steps = self.starts[batch], self.steps[batch]
            self.years[batch] = steps / series.steps_per_year
            self.moneyness[batch] = moneyness = np.exp(historical.total_vols(rows, steps) * self.plan.distances)
            self.premiums[:, batch] = [pricer.otm_values(rows, steps, moneyness) for pricer in (model, historical)]

    def quote_sides(self, cut: int, end: int, model: ModelPricer, network: HedgeNetwork) -> None:
        for row in self.rows[(self.rows >= cut) & (self.rows < end)].tolist():
            own = self.starts == row
            options = self.steps[own], self.moneyness[own], self.premiums[0, own]
            self.sides[:, own] = model.sides(network, self.plan.charges, row, *options)

    def hedge(
        self, cut: int, end: int, pricers: Sequence[ModelPricer | HistoricalPricer], tell_left: Callable[[float], None]
    ) -> None:
        for row in range(cut, end):
            tell_left((end - row) / (end - cut))
            alive = np.flatnonzero((self.starts <= row) & (row < self.ends))
            at_sale = self.forward[self.starts[alive], None]
            if self.traded[row] and len(alive):
                rows, left = np.full(len(alive), row), self.due[alive] - self.clock[row]
                moneyness, puts = self.moneyness[alive] * at_sale / self.forward[row], self.moneyness[alive] < 1
                self.held[:, alive] = [pricer.deltas(rows, left, moneyness) - puts for pricer in pricers]
            self.gains[:, alive] += self.held[:, alive] * (self.forward[row + 1] - self.forward[row]) / at_sale

    def settle(self) -> Trades:
        late = self.clock[self.ends] - self.due
        settled = np.abs(late) <= 0.5
        gain = (self.forward[self.ends] / self.forward[self.starts])[:, None] - self.moneyness
        payoffs = np.maximum(np.where(self.moneyness < 1, -gain, gain), 0)
        costs = np.where(settled[:, None], payoffs - self.gains, np.nan)
        gains, turnover = self._black_hedges(settled)
        dealings = *self.sides, payoffs - gains, self.plan.charges.trading_cost * turnover
        shape = len(self.rows), len(self.plan.steps), len(self.plan.distances)
        return Trades(
            self.rows,
            self.years.reshape(shape[:2]),
            settled.reshape(shape[:2]),
            self.moneyness.reshape(shape),
            self.premiums.reshape(2, *shape),
            costs.reshape(2, *shape),
            int(np.count_nonzero(late > 0.5)),
            Dealings(*(each.reshape(shape) for each in dealings)),
        )

    def _black_hedges(self, settled: NDArray[np.bool_]) -> Floats:
        """Their gains and the value that they traded. No later model bears on them, so each is run in one go."""
        found = np.full((2, *self.moneyness.shape), np.nan)
        total_vols = black.implied_total_vol(self.premiums[0], self.moneyness)
        for option in np.flatnonzero(settled):
            start, end = self.starts[option], self.ends[option]
            fair = self.forward[start : end + 1] / self.forward[start]
            left = (self.due[option] - self.clock[start:end]) / self.steps[option]
            found[:, option] = black_hedge(
                fair, left, self.traded[start:end], self.moneyness[option], total_vols[option]
            )
        return found


def _batches(indices: Rows) -> list[Rows]:
    return [indices[first : first + _BATCH] for first in range(0, len(indices), _BATCH)]
