"""The network engine of the default method: Europeans from the version's V0, and other claims from their own."""

import math
import weakref
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from models.errors import Finding
from models.market import DAY, Expiry, FlatRates, Market
from models.payoffs.base import Decomposition, Payoff
from models.payoffs.path import Schedule
from models.pricing import lattice
from models.pricing.base import (
    DeclinedError,
    Json,
    Model,
    NetworksMissingError,
    Options,
    Pricer,
    PricingResult,
    Result,
    TrainedModel,
    attempt,
)
from models.pricing.european import pieces_of
from models.pricing.greeks import (
    DOWN,
    HELD_DOWN,
    HELD_UP,
    LATER,
    LOG_STRETCHES,
    QUIET,
    RATE,
    RATE_BUMP,
    SCENARIOS,
    TODAY,
    UP,
    VOL_DOWN,
    VOL_UP,
    YIELD,
    Greeks,
    as_floats,
    exercised,
)
from models.pricing.hedging.risk import HedgeRisk
from models.pricing.hedging.vanillas import network_risks
from models.pricing.networks.claims import decompose, paid_at, scaling_of, settle, shortfall
from models.pricing.networks.key import MOST_STEPS, NetworkKey, horizon_of, unit_of, window
from models.pricing.networks.network import ContractNetwork
from models.pricing.networks.partition import MOST_STRETCH, Domain, Starts, StatePartition
from models.pricing.surface import (
    SCENARIO_OF_ROW,
    VARIANTS,
    VOL_ERROR,
    VOL_HIGH,
    VOL_LOW,
    Smiles,
    surface_vanillas,
    surface_warnings,
)
from models.pricing.trade import Trade
from models.pricing.vanillas import VanillaGrid, VanillaResults
from models.series import Floats
from models.spliced.model import SplicedModel
from models.spliced.surface.network import CARRY_REACH

_GROUPS = ([TODAY, QUIET, RATE, YIELD, VOL_UP, VOL_DOWN, *VARIANTS], [UP, HELD_UP], [DOWN, HELD_DOWN], [LATER])
"""The rows of a `Smiles` that share a spot and a time left, and so a decomposition."""
_ONE_CLOSE = 1.05
_FREE_DEVIATIONS = 2.2
"""A price limit that lies this many of an event's deviations away takes only 1% off its price, and V0 ignores it."""
_partitions: weakref.WeakKeyDictionary[TrainedModel[SplicedModel], StatePartition] = weakref.WeakKeyDictionary()


def partition_of(trained: TrainedModel[SplicedModel]) -> StatePartition:
    if trained not in _partitions:
        _partitions[trained] = StatePartition(trained.learned.dynamics, trained.series)
    return _partitions[trained]


def spliced_request(model: Model[SplicedModel], market: Market, specs: list[Json], most: int) -> Json:
    """The networks are checked in today's state."""
    return {"state": _state_at_spot(model, market).tolist(), "lessons": specs}


def _state_at_spot(model: Model[SplicedModel], market: Market) -> Floats:
    return np.asarray(
        model.trained.learned.moved(model.state, np.array([market.spot / model.close]), model.hold_state)[0]
    )


def _needs_network(left: Decomposition) -> bool:
    """With one close left, any claim is European."""
    return left.claim is not None and not left.claim.EUROPEAN and (left.steps > _ONE_CLOSE or left.schedule.first > 0)


class SplicedNetworks(Pricer[SplicedModel]):
    def __init__(self, model: Model[SplicedModel], market: Market, options: Options) -> None:
        super().__init__(model, market, options)
        self._shared = cache(partial(_Shared, model, market))
        self._place: Json | None = None

    def price_vanillas(self, grid: VanillaGrid) -> VanillaResults:
        self._require_known_to_v0(max(grid.expiries, key=lambda expiry: expiry.steps))
        return surface_vanillas(self.model, self.market, grid)

    def hedge_vanillas(self, grid: VanillaGrid, results: VanillaResults) -> HedgeRisk[Floats]:
        return network_risks(self.model, self.market, _state_at_spot(self.model, self.market), grid, results.total_vol)

    def warnings(self, expiries: Sequence[Expiry]) -> list[Finding]:
        return surface_warnings(self.model, self.market, expiries, _state_at_spot(self.model, self.market))

    def price(self, trades: Sequence[Trade]) -> list[Result]:
        return [attempt(self._price, trade) for trade in trades]

    def _price(self, trade: Trade) -> PricingResult:
        expiry, left = trade.expiry, decompose(trade.payoff, trade.state(self.market))
        self._require_known_to_v0(expiry)
        # That which gives the quote's own forward.
        carry = float(self.market.rates.growth(expiry.years)) / max(left.steps, expiry.steps)
        network = self._network(left, carry, self.market.through(expiry)) if _needs_network(left) else None
        # A network knows little beyond its window, so for its theta time moves on by one step at most.
        share_of_day = 1 / max(expiry.steps - expiry.after(DAY).steps, 1) if network else 1.0
        return _Valuation(trade, left, self._shared(expiry, share_of_day), network, carry).result()

    def _require_known_to_v0(self, expiry: Expiry) -> None:
        market, dynamics = self.market, self.model.trained.learned.dynamics
        limit, events = market.price_limit, market.events_until(expiry)
        if limit != dynamics.price_limit:
            raise DeclinedError("network_lacks_limit")
        if limit and (market.marks_volatility or any(_FREE_DEVIATIONS * each.move > limit for each in events)):
            raise DeclinedError("moves_meet_limit", limit=limit)
        if dynamics.uses_level and not isinstance(market.rates, FlatRates):
            carries = [each.carry for each in market.rates.segments(expiry.years)]
            if max(abs(each - dynamics.carry) for each in carries) > CARRY_REACH:
                raise DeclinedError("curve_too_steep")

    def _network(self, left: Decomposition, carry: float, market: Market) -> ContractNetwork:
        model, claim, rates = self.model, left.claim, market.rates
        assert claim is not None
        if not market.is_flat or not isinstance(rates, FlatRates):
            raise DeclinedError("network_lacks_market")
        if market.marks_volatility:
            raise DeclinedError("network_lacks_mark")
        times = window(left.steps, left.schedule.first) if left.steps <= MOST_STEPS else None
        if times is None or times[-1] > MOST_STEPS:
            raise DeclinedError("too_many_steps", steps=left.steps, most=MOST_STEPS)
        partition, horizon = partition_of(model.trained), horizon_of(times[-1])
        if self._place is None:
            self._place = partition.place(model.state, math.log(market.spot / model.close), model.hold_state)
        domain = Domain(horizon, partition.carry_band(horizon, rates.carry, carry), **self._place)
        scaled, exercised_at = claim.scaled(1 / unit_of(claim, market.spot)), rates if claim.early_exercise() else None
        key = NetworkKey(scaled, times, left.schedule, domain, exercised_at).as_json()
        if (network := model.networks(key, ContractNetwork.restore)) is None:
            raise NetworksMissingError([{"terms": key, "steps": left.steps, "carry": carry}])
        return network


class _Shared:
    """What the trades of one expiry have in common."""

    def __init__(self, model: Model[SplicedModel], market: Market, expiry: Expiry, share_of_day: float) -> None:
        self.smiles, self.dynamics = Smiles(model, market, expiry, share_of_day), model.trained.learned.dynamics
        self.europeans: dict[tuple[Payoff, float, Schedule], Floats] = {}
        self._inputs: dict[float, Floats] = {}

    def inputs(self, carry: float, steps: float) -> Floats:
        """What a network reads in each row, where today's forward grows by `carry` in each of so many steps."""
        if steps not in self._inputs:
            scenarios = self.smiles.scenarios
            growth, carries = scenarios.growth[:, 0], np.full(len(SCENARIOS), carry)
            carries[[RATE, YIELD]] += (growth[[RATE, YIELD]] - growth[TODAY]) / steps
            # A network takes even steps, so the weight of closures is spread over them, as far as it has learned.
            weight = scenarios.ordinary_steps[TODAY, 0] / scenarios.steps[TODAY, 0]
            stretches = LOG_STRETCHES + np.clip(np.log(weight) / 2, -MOST_STRETCH, MOST_STRETCH)
            self._inputs[steps] = Starts(self.smiles.states, carries, stretches).inputs(self.dynamics)[SCENARIO_OF_ROW]
        return self._inputs[steps]


class _Valuation:
    """One trade in each row of its `Smiles`."""

    def __init__(
        self, trade: Trade, left: Decomposition, shared: _Shared, network: ContractNetwork | None, carry: float
    ) -> None:
        self._trade, self._left, self._smiles, self._network = trade, left, shared.smiles, network
        self._scenarios, self._dynamics, self._europeans = shared.smiles.scenarios, shared.dynamics, shared.europeans
        if network:
            self._inputs = shared.inputs(carry, max(left.steps, trade.expiry.steps))

    def result(self) -> PricingResult:
        left, smiles, prices = self._left, self._smiles, np.empty(len(SCENARIO_OF_ROW))
        prices[_GROUPS[0]], parts = self._value(_GROUPS[0], left)
        for rows in _GROUPS[1:]:
            prices[rows], _ = self._value(rows, self._left_in(rows[0]))
        if left.early_interest:
            prices[RATE] += smiles.discounts[TODAY] * RATE_BUMP * left.early_interest(parts[0])
        price, band = float(prices[TODAY]), prices[[TODAY, *range(VOL_LOW, VOL_ERROR)]]
        error = math.hypot(
            *(smiles.discounts[TODAY] * each for each in self._errors(parts)), *prices[VOL_ERROR:] - price
        )
        figures = left.figures(parts[0]) if left.figures else {}
        return PricingResult(price, self._greeks(prices), (float(band.min()), float(band.max())), error, figures)

    def _greeks(self, prices: Floats) -> Greeks[float]:
        left, smiles, count = self._left, self._smiles, len(SCENARIOS)
        greeks = self._scenarios.greeks(prices[:count], smiles.vol_change)
        right = left.claim.early_exercise() if self._network and left.claim else None
        if right and prices[TODAY] > (left.exercise_now or -math.inf):
            # A premium's network is too rough to differentiate twice, and it knows one pair of rates.
            european = (
                smiles.discounts * self._european(list(range(len(SCENARIO_OF_ROW))), left, left.european)[:, 0]
            )[:count]
            premiums = lattice.premiums(right, self._scenarios, smiles.total_vols_at(right.strike))
            smooth = self._scenarios.greeks(european + premiums)
            greeks = greeks._replace(
                gamma=smooth.gamma, held_gamma=smooth.held_gamma, rho=smooth.rho, yield_rho=smooth.yield_rho
            )
        elif right:
            return exercised(right.sign)
        return as_floats(greeks)

    def _left_in(self, scenario: int) -> Decomposition:
        later = self._scenarios.later[0] if scenario == LATER else None
        return decompose(self._trade.payoff, self._trade.state(self._scenarios.market_in(scenario), later))

    def _value(self, rows: list[int], left: Decomposition) -> tuple[Floats, Floats]:
        """Prices, and the claim's parts."""
        parts = self._from_network(rows, left) if _needs_network(left) else self._european(rows, left, left.claim)
        return settle(
            left, parts, lambda each: self._european(rows, left, each)[:, 0], self._smiles.discounts[rows]
        ), parts

    def _european(self, rows: list[int], left: Decomposition, payoff: Payoff | None) -> Floats:
        smiles, spot = self._smiles, float(self._scenarios.spots[rows[0]])
        if payoff is None:
            return np.empty((len(rows), 0))
        if not self._scenarios.steps[rows[0], 0] and self._scenarios.event_vols is None:
            return paid_at(payoff, spot, left.schedule, smiles.forwards[rows]).T
        # One valuation serves all the scenarios, unless the payoff reads the spot.
        key = payoff, 0.0 if payoff.EUROPEAN else spot, left.schedule
        if key not in self._europeans:
            pieces = pieces_of(payoff, spot, partial(paid_at, payoff, spot, left.schedule))
            self._europeans[key] = pieces.values(smiles.forwards, smiles.width, smiles.otm_values)
        return self._europeans[key][rows]

    def _from_network(self, rows: list[int], left: Decomposition) -> Floats:
        assert self._network is not None
        assert left.claim is not None
        units, spot = self._units(rows[0], left.claim)
        parts = units * self._network.values(self._inputs[rows], spot, left.steps)
        if left.claim.early_exercise():
            # The premium is interest, which a network counts by steps and the market by days.
            parts *= self._scenarios.years[rows[0]] * self._dynamics.steps_per_year / self._scenarios.steps[rows[0]]
        if VOL_LOW in rows:
            ends = self._smiles.at_band(*(parts[rows.index(each)] for each in (TODAY, VOL_UP, VOL_DOWN)))
            parts[[rows.index(VOL_LOW), rows.index(VOL_HIGH)]] = np.maximum(ends, self._network.floors)
        return parts

    def _errors(self, parts: Floats) -> list[float]:
        """The network's own, and what was added to its parts to make them sum to V0's price."""
        left = self._left
        if self._network is None or left.claim is None:
            return []
        units, spot = self._units(TODAY, left.claim)
        own = self._network.error(self._inputs[:1], spot, left.steps, units * left.weights)
        if left.whole is None:
            return [own]
        return [own, shortfall(left, parts[:1], self._european([TODAY], left, left.whole)[:, 0])[0]]

    def _units(self, scenario: int, claim: Payoff) -> tuple[Floats, float]:
        """Of each part, and the spot as the network measures it."""
        spot = float(self._scenarios.spots[scenario])
        unit = unit_of(claim, spot)
        return np.where(scaling_of(claim), unit, 1.0), spot / unit
