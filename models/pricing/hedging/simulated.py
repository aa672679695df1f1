"""Hedging trades along simulated paths, each alone and all together.

A hedge of least variance is fitted on paths of its own, so its risk is measured on paths that it has never seen. A sum
of payoffs has the sum of their hedges, so a portfolio's cost on each path is the sum of its trades'.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from models.errors import ModelError
from models.market import Expiry
from models.payoffs.base import exercise_value
from models.payoffs.kinds.vanilla import Vanilla
from models.payoffs.path import Array, Closes, Path
from models.pricing.hedging.black_hedge import vanilla_holdings
from models.pricing.hedging.least_variance import LeastVarianceHedge, Situation
from models.pricing.hedging.risk import HIGH, LEVELS, LOW, HedgeRisk, gains, traded
from models.pricing.hedging.situations import PathBatch, last_closes, situation_of
from models.pricing.simulation.paths import Splice
from models.pricing.simulation.plan import PathSet
from models.pricing.simulation.run import ROWS, Horizon, Simulation
from models.pricing.trade import Trade, present_values
from models.series import Floats

_FIT, _TEST = 5, 6
"""Streams of the version's seed, after those of the prices."""
# Judgements. 16,384 paths fix a risk to about 2%, and a long life takes fewer, to bound the time and the memory.
_MOST_BATCHES, _FEWEST_BATCHES, _BATCH_STEPS = 8, 2, 2048
_BLACK_WORK, _FITTED_WORK, _MOST_WORK = 0.5, 10.0, 6e9  # in steps of one path, as in the simulation of prices
_COUPONS_APART = np.array([-0.5, -0.1, -0.02, 0, 0.02, 0.1, 0.5])


class Hedged(NamedTuple):
    """A trade to hedge. One with a `total_vol`, even NaN, is a vanilla, and takes Black's delta at it."""

    trade: Trade
    quantity: float
    total_vol: float | None = None
    fair_coupon: float | None = None


@dataclass
class Outcomes:
    """Each path's cost, and the mean turnover. After the trade's own come those at each of `coupons`."""

    coupons: Floats = field(default_factory=lambda: np.empty(0))
    costs: list[Array] = field(default_factory=list)
    turnovers: list[Floats] = field(default_factory=list)

    def summed(self) -> tuple[Array, Floats]:
        return np.hstack(self.costs), np.mean(self.turnovers, axis=0)

    def measured(self) -> tuple[HedgeRisk[float], Floats]:
        """The trade's own risk, and its cost's quantiles at `LEVELS` less their mean."""
        if not self.costs:
            return HedgeRisk(0.0, 0.0, 0.0, 0.0), np.zeros(len(LEVELS))
        (costs, *_), (turnover, *_) = self.summed()
        quantiles = np.quantile(costs - costs.mean(), LEVELS)
        return HedgeRisk(*map(float, (costs.std(), quantiles[LOW], quantiles[HIGH], turnover))), quantiles


class _Life:
    """The trades of one expiry, which share their paths."""

    def __init__(self, simulation: Simulation, expiry: Expiry, closes: int) -> None:
        self.horizon, self.closes = Horizon(simulation, expiry, closes, [], log_stretches=[0.0]), closes
        self.batches = min(max(_BATCH_STEPS // closes, _FEWEST_BATCHES), _MOST_BATCHES)
        self.numbers: list[int] = []

    def batch(self, splice: Splice, normals: Array) -> PathBatch:
        fair, sigmas, features = self.horizon.sample(self.horizon.moves(PathSet(), splice, normals), splice)
        return PathBatch(fair, sigmas, features, self.horizon.ahead(PathSet()), self.horizon.usual_sigma)


class HedgeSimulation:
    def __init__(self, simulation: Simulation, hedged: Sequence[Hedged]) -> None:
        self._simulation, self._hedged, self._market = simulation, hedged, simulation.market
        self._states = [each.trade.state(self._market) for each in hedged]
        lives: dict[tuple[Expiry, int], _Life] = {}
        for number, (each, state) in enumerate(zip(hedged, self._states, strict=True)):
            span = each.trade.payoff.position(state).steps if each.trade.payoff.in_parts() else state.span
            if (key := (each.trade.expiry, math.floor(span + 0.5))) not in lives:
                lives[key] = _Life(simulation, *key)
            lives[key].numbers.append(number)
        self._lives = list(lives.values())
        work = sum(
            life.closes * life.batches * ROWS * (_FITTED_WORK if hedged[number].total_vol is None else _BLACK_WORK)
            for life in self._lives
            for number in life.numbers
        )
        if work > _MOST_WORK:
            raise ModelError(
                "hedging_too_large", count=len(hedged), allowed=max(int(len(hedged) * _MOST_WORK / work), 1)
            )

    def run(self) -> tuple[list[Outcomes], Outcomes]:
        """Of each trade, and of all in their quantities, on the paths that they all have.

        The total has a second cost, in which each trade's is multiplied by the root of its years.
        """
        hedges, total = self._fitted(), Outcomes()
        found = [
            Outcomes() if each.fair_coupon is None else Outcomes(each.fair_coupon + _COUPONS_APART)
            for each in self._hedged
        ]
        for batches in self._batches(_TEST, self._lives):
            longest = max(life.closes for life in self._lives)
            all_costs, held, seen = np.zeros((2, ROWS)), np.zeros((longest, ROWS)), 0
            for life, batch in batches:
                seen += 1
                for number in life.numbers:
                    self._simulation.tick()
                    costs, holdings = self._costs(number, life, batch, hedges.get(number), found[number].coupons)
                    found[number].costs.append(costs)
                    found[number].turnovers.append(
                        np.array([traded(each, batch.fair).mean() for each in holdings], float)
                    )
                    hedged = self._hedged[number]
                    all_costs += np.outer([1, hedged.trade.expiry.years**0.5], hedged.quantity * costs[0].astype(float))
                    held[: life.closes] += hedged.quantity * holdings[0].astype(float)
                if life.closes == longest:
                    fair = batch.fair
            if seen == len(self._lives):
                total.costs.append(all_costs)
                total.turnovers.append(traded(held, fair).mean(keepdims=True))
        return found, total

    def _batches(self, stream: int, lives: list[_Life]) -> Iterator[Iterator[tuple[_Life, PathBatch]]]:
        simulation = self._simulation
        exercised = any(self._hedged[number].trade.payoff.early_exercise() for life in lives for number in life.numbers)
        for number in range(max((life.batches for life in lives), default=0)):
            own = [life for life in lives if number < life.batches]
            uniforms = simulation.uniforms(stream, number, max(life.closes for life in own), ROWS)
            splice, normals = (
                simulation.splice(PathSet(), uniforms, exercised),
                simulation.normals(stream, number, ROWS),
            )
            yield ((life, life.batch(splice, normals)) for life in own)

    def _fitted(self) -> dict[int, LeastVarianceHedge]:
        hedges: dict[int, LeastVarianceHedge] = {}
        for life in self._lives:
            if numbers := [each for each in life.numbers if self._hedged[each].total_vol is None]:
                batches = [batch for each in self._batches(_FIT, [life]) for _, batch in each]
                hedges |= {
                    each: LeastVarianceHedge(self._lesson(each, life, batch) for batch in batches) for each in numbers
                }
        return hedges

    def _lesson(self, number: int, life: _Life, batch: PathBatch) -> tuple[Situation, Array, Array]:
        """The payoffs are the trade's own, and then, if it has a fair coupon, those at coupons of 0 and 1."""
        self._simulation.tick()
        hedged, state, read = self._hedged[number], self._states[number], Closes(batch.prices)
        payoff, path = hedged.trade.payoff, Path.after(state, read)
        with_coupons = [payoff.with_coupon(each) for each in (0.0, 1.0)] * (hedged.fair_coupon is not None)
        values = [np.broadcast_to(present_values(each, path), ROWS) for each in (payoff, *with_coupons) if each]
        ends = last_closes(payoff, path, batch.ahead)
        if (right := payoff.early_exercise()) and right.is_worth_using(state) and life.closes > 1:
            ends = life.horizon.rule(right).stops((batch.fair, batch.sigmas, batch.features), state.spot / right.strike)
            paid = exercise_value(right.side, state.spot * batch.prices[ends, np.arange(ROWS)], right.strike)
            values = [paid * state.market.discount(batch.ahead.years)[ends - 1]]
        return situation_of(payoff, state, batch, read, ends), batch.fair, np.array(values, float)

    def _costs(
        self, number: int, life: _Life, batch: PathBatch, hedge: LeastVarianceHedge | None, coupons: Floats
    ) -> tuple[Array, Array]:
        """(1 + coupons, paths), and the holdings behind each."""
        hedged, state = self._hedged[number], self._states[number]
        if hedge is None:
            vanilla = hedged.trade.payoff
            assert isinstance(vanilla, Vanilla)
            assert hedged.total_vol is not None
            forward, is_put = self._market.forward(hedged.trade.expiry), vanilla.type == "put"
            unit = np.float32(forward * state.market.discount(state.years))
            holdings = vanilla_holdings(batch.fair, vanilla.strike / forward, hedged.total_vol, is_put)
            paid = exercise_value(vanilla.type, batch.fair[-1].astype(float), vanilla.strike / forward)
            return unit * (paid - gains(holdings, batch.fair))[None], unit * holdings[None]
        situation, fair, values = self._lesson(number, life, batch)
        holdings = hedge.holdings(situation)
        costs = values - [gains(each, fair) for each in holdings]
        mixes = np.vstack([np.eye(len(costs))[0], *([0, 1 - each, each] for each in coupons)])
        return mixes @ costs, np.tensordot(mixes.astype(np.float32), holdings, 1)
