"""Stretches of history that a prior is judged on. Each is fitted as a training would fit it, but without a tilt."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from benchmarks.accuracy.reaction import Reactions
from benchmarks.accuracy.sales import LEARNED, STEPS, Sales
from models.series import Floats, Series
from models.spliced.dynamics import Dynamics
from models.spliced.kernel.policy import Policy
from models.spliced.paths import BATCH, StratifiedDraws, simulate
from models.spliced.shocks import shocks_of
from models.spliced.volatility.conditional import ConditionalVolatility
from models.spliced.volatility.fitting import Scaled
from models.spliced.volatility.moves import LogMoves
from models.spliced.volatility.priors import Pooled

_SHORTEST, _EARLIER_EVERY = 650, 25
_NO_TILT = Policy(1, 0, np.zeros((1, 3)), np.zeros(1), 0, 0)
_PAIR_DRAWS = StratifiedDraws(128, np.random.default_rng(0))  # few will do for a ratio on common random numbers


@dataclass(frozen=True)
class Window:
    sales: Sales
    weight: float = 1.0
    powers: tuple[int, ...] = (1, 12, 2)

    @classmethod
    def within(cls, series: Series) -> Iterator["Window"]:
        """The latest years, and as many before them. Those count for less, as they follow a short history."""
        latest = Sales.latest(series)
        yield cls(latest)
        tested = len(latest.series.prices) - latest.cut
        end = len(series.prices) - tested
        if (cut := min(end - tested, LEARNED)) >= _SHORTEST:
            yield cls(Sales.of(series.between(end - tested - cut, end), cut, _EARLIER_EVERY), 0.3, (1, 2, 1))

    def priced(self, pooled: Pooled, draws: StratifiedDraws) -> tuple[Floats, Floats]:
        """The value of every option that has a cost, and the `Reactions.changes`."""
        draws.restart(np.random.default_rng(0))
        sales, dynamics = self.sales, self._dynamics(pooled)
        states, values = dynamics.states(sales.series), np.zeros_like(sales.costs)
        reaches = np.isfinite(sales.costs[..., 0]).sum(1)
        for reach in np.unique(reaches):
            some = reaches == reach
            prices = _finals(dynamics, states[sales.rows[some], None], STEPS[:reach], draws)[:, 0]
            strikes = sales.moneyness[some, :reach]
            puts = np.maximum(strikes[..., None].astype(np.float32) - prices[:, :, None], 0).mean(-1)
            values[some, :reach] = puts - np.maximum(strikes - 1, 0)
        pairs = states[self._reactions.rows[:, None] + [-1, 0]]
        _PAIR_DRAWS.restart(np.random.default_rng(0))
        at_the_money = np.maximum(1 - _finals(dynamics, pairs, STEPS[-1:], _PAIR_DRAWS)[:, :, 0], 0).mean(-1)
        return values, self._reactions.changes(*at_the_money.T)

    @cached_property
    def _reactions(self) -> Reactions:
        return Reactions.of(self.sales)

    def _dynamics(self, pooled: Pooled) -> Dynamics:
        series = self.sales.learned
        moves = LogMoves.of(series, series.prices[-1], drift=0)
        scaled = Scaled.of(moves)
        ewma = scaled.ewma(pooled)
        ewma = replace(ewma, parameters=scaled.fit_ewma(ewma, pooled.prior).parameters)
        volatility = ConditionalVolatility(series.prices[-1], 0, scaled.unit, ewma=ewma)
        volatility, shocks = shocks_of(volatility, moves, pooled.shrinkage)
        return Dynamics(volatility, _NO_TILT, np.sort(shocks), series.steps_per_year, np.zeros(1), np.ones(1))


def _finals(dynamics: Dynamics, states: Floats, steps: list[int], draws: StratifiedDraws) -> Floats:
    """(sets, members, steps, paths): prices over their forward, with the noise in their mean taken out."""
    batches = np.array_split(states, -(-states[..., 0].size * draws.size // BATCH))
    found = (simulate(dynamics, each, np.zeros(each.shape[:2]), steps, draws) for each in batches)
    return np.concatenate([(1 + finals) / (1 + gains.mean(-1, keepdims=True)) for finals, gains in found])
