"""Contracts by the default method: Europeans from the version's V0, the rest from networks of their own."""

import math
from functools import cache

import numpy as np
from sqlalchemy import Connection

from app import wording
from app.errors import Notice
from app.quoting.contracts.deals import Deal, Mark, certain_parts
from app.quoting.contracts.markets import BAND, ERRORS, ROWS, STRETCHES, Markets
from app.quoting.contracts.spliced_networks import carry_per_step, contract_networks, needs_network
from app.quoting.grid import Scenarios
from app.quoting.library import Library
from app.quoting.spliced_marks import spot_bump
from app.quoting.valuation import Valuation
from models.contracts.european import pieces_of
from models.contracts.network import ContractNetwork
from models.contracts.settlement import settle, shortfall
from models.contracts.terms import unit_of
from models.payoffs.base import Payoff, Position
from models.payoffs.kinds.american import American
from models.series import Floats
from models.spliced.model import SplicedModel


def spliced_contract_marks(
    connection: Connection, library: Library, model: SplicedModel, valuation: Valuation, deals: list[Deal]
) -> tuple[list[Mark], list[Notice]]:
    bump, at_close = spot_bump(valuation), valuation.book.state(valuation.row)
    spots = Scenarios(valuation.spot, bump, [deals[0].term]).spots
    states = model.moved(at_close, spots / valuation.close, valuation.request.hold_state)
    networks = contract_networks(connection, library, valuation, deals, at_close, states[0])
    markets_at = cache(lambda term, short: Markets(model, valuation, Scenarios(spots[0], bump, [term]), states, short))
    marks = []
    for deal in deals:
        network = networks.get(deal.index)
        markets = markets_at(deal.term, network is not None)
        marks.append(_Valuer(deal, markets, network, carry_per_step(valuation, deal)).mark())
    found = model.warnings(states[0], valuation.carry, valuation.request.hold_state)
    return marks, [wording.warning(each) for each in found]


class _Valuer:
    """One deal in each scenario. Values have a row for each variant of today's market, and one in the others."""

    def __init__(self, deal: Deal, markets: Markets, network: ContractNetwork | None, carry: float) -> None:
        self._deal, self._markets, self._network, self._carry = deal, markets, network, carry
        self._europeans: dict[tuple[Payoff, float], Floats] = {}

    def mark(self) -> Mark:
        deal, markets = self._deal, self._markets
        prices, parts = self._value(0, deal.position)
        others = [self._value(n, deal.position_at(*markets.clocks[n]))[0] for n in (1, 2, 3)]
        price, delta, gamma, theta = map(float, markets.scenarios.greeks(np.concatenate([prices[:1], *others])))
        interval = float(prices[BAND].min()), float(prices[BAND].max())
        error = math.hypot(*(markets.discounts[0] * each for each in self._errors(parts)), *(prices[ERRORS] - price))
        return Mark(price, delta, gamma, theta / markets.share_of_day, interval, error, parts[0])

    def _value(self, scenario: int, position: Position) -> tuple[Floats, Floats]:
        """Prices, and the claim's parts."""
        if needs_network(position):
            parts = self._from_network(scenario, position)
        else:
            parts = self._european(scenario, position, position.claim)
        discount = self._markets.discounts[scenario]
        return settle(position, parts, lambda each: self._european(scenario, position, each)[:, 0], discount), parts

    def _european(self, scenario: int, position: Position, payoff: Payoff | None) -> Floats:
        markets, rows = self._markets, ROWS[scenario]
        spot, steps, _ = markets.clocks[scenario]
        if payoff is None or not steps:
            return certain_parts(position, payoff, spot, markets.forwards[rows.start]).repeat(rows.stop - rows.start, 0)
        # One valuation serves all the scenarios, unless the payoff reads the spot.
        key = payoff, 0.0 if payoff.EUROPEAN else spot
        if key not in self._europeans:
            pieces = pieces_of(payoff, position.schedule, spot)
            self._europeans[key] = pieces.values(markets.forwards, markets.deviation, markets.otm_values)
        return self._europeans[key][rows]

    def _from_network(self, scenario: int, position: Position) -> Floats:
        assert self._network
        (units, spot), inputs = self._units(scenario, position), self._markets.inputs(self._carry)[scenario]
        parts = units * self._network.values(inputs, spot, position.steps)
        if isinstance(position.claim, American):
            # The premium is interest, which a network counts by steps and the market by days.
            parts = parts * self._markets.pace(scenario)
        if scenario:
            return parts
        variants = parts[[0] * ROWS[0].stop]
        variants[1:3] += (parts[1:] - parts[0]) * (self._markets.log_band / STRETCHES[1:])[:, None]
        return np.maximum(variants, self._network.floors)

    def _errors(self, parts: Floats) -> list[float]:
        """The network's own, and what was added to its parts to make them sum to V0's price."""
        position = self._deal.position
        if self._network is None:
            return []
        (units, spot), inputs = self._units(0, position), self._markets.inputs(self._carry)[0]
        own = self._network.error(inputs[:1], spot, position.steps, units * position.weights)
        if position.whole is None:
            return [own]
        return [own, shortfall(position, parts, self._european(0, position, position.whole)[:, 0])[0]]

    def _units(self, scenario: int, position: Position) -> tuple[Floats, float]:
        """Of each part, and the spot as the network measures it."""
        assert position.claim is not None
        spot = self._markets.clocks[scenario][0]
        unit = unit_of(position.claim, spot)
        return np.where(position.claim.SCALING, unit, 1.0), spot / unit
