"""Contracts by the default method: Europeans from the version's V0, the rest from networks of their own."""

import math
from functools import cache, cached_property

import numpy as np
from sqlalchemy import Connection

from app.errors import Notice
from app.quoting.contracts.deals import Deal, Mark, certain_parts
from app.quoting.contracts.spliced_networks import carry_per_step, contract_networks, needs_network
from app.quoting.grid import Scenarios
from app.quoting.library import Library
from app.quoting.spliced_marks import spot_bump
from app.quoting.valuation import Valuation
from models import black
from models.contracts.domain import MOST_STRETCH, Starts
from models.contracts.european import european_values
from models.contracts.network import ContractNetwork
from models.contracts.settlement import settle, shortfall
from models.contracts.terms import unit_of
from models.payoffs.base import Payoff, Position
from models.series import Floats
from models.spliced.law import Law
from models.spliced.model import SplicedModel

_STRETCHES = np.array([0, -0.8, 0.8]) * MOST_STRETCH
_BASE, _BAND, _ERRORS = 0, slice(0, 5), slice(5, 7)
"""Today's market comes in seven variants: as it is; volatility at each end of its interval; the smile tilted each way
within that interval; and volatility, then the tilt, off by V0's numerical error."""


def spliced_contract_marks(
    connection: Connection, library: Library, model: SplicedModel, valuation: Valuation, deals: list[Deal]
) -> tuple[list[Mark], list[Notice]]:
    bump, at_close = spot_bump(valuation), valuation.book.state(valuation.row)
    spots = Scenarios(valuation.spot, bump, [deals[0].term]).spots
    states = model.moved(at_close, spots / valuation.close, valuation.request.hold_state)
    networks = contract_networks(connection, library, valuation, deals, at_close, states[0])

    @cache
    def market(scenario: int, steps: float, years: float) -> _Market:
        return _Market(model, valuation, float(spots[scenario]), states[scenario], steps, years, varied=not scenario)

    marks = []
    for deal in deals:
        scenarios, network = Scenarios(valuation.spot, bump, [deal.term]), networks.get(deal.index)
        clocks = np.hstack([scenarios.steps, scenarios.years])
        # A network knows little beyond its window, so its theta looks one step ahead at most.
        share = 1 / max(clocks[0, 0] - clocks[3, 0], 1) if network else 1.0
        clocks[3] += (1 - share) * (clocks[0] - clocks[3])
        today, *others = (market(scenario, *clock) for scenario, clock in enumerate(clocks.tolist()))
        carry = carry_per_step(valuation, deal)
        prices, parts, error = today.value(deal.position, network, carry)
        bumped = [each.value(deal.position_at(each.spot, each.steps, each.years), network, carry)[0] for each in others]
        price, delta, gamma, theta = map(float, scenarios.greeks(np.concatenate([prices[:1], *bumped])))
        interval = float(prices[_BAND].min()), float(prices[_BAND].max())
        error = math.hypot(error, *(prices[_ERRORS] - price), 0 if network else 0 * value_error(model))
        marks.append(Mark(price, delta, gamma, theta / share, interval, error, parts[_BASE]))
    return marks, [Notice(*doubt) for doubt in model.doubts(states[0], valuation.carry)]


class _Market:
    """One spot, state and time left. Values have a row for each of the seven variants if `varied`, else one row."""

    def __init__(
        self,
        model: SplicedModel,
        valuation: Valuation,
        spot: float,
        state: Floats,
        steps: float,
        years: float,
        *,
        varied: bool,
    ) -> None:
        self.spot, self.steps, self.years = spot, steps, years
        self._model, self._state, self._varied = model, state, varied
        self._reach = np.array([min(steps, model.max_steps)])
        self._growth, self._discount = valuation.carry * years, math.exp(-valuation.rate * years)
        self._forward = spot * math.exp(self._growth)
        self._inputs: dict[float, Floats] = {}

    def value(self, position: Position, network: ContractNetwork | None, carry: float) -> tuple[Floats, Floats, float]:
        """Prices, the claim's parts, and the numerical error that is the network's."""

        @cache
        def european(payoff: Payoff) -> Floats:
            return self._european(position, payoff)[:, 0]

        if network and needs_network(position):
            parts, error = self._from_network(position, network, carry)
        else:
            parts, error = self._european(position, position.claim), 0.0
        if network and position.whole and self._varied:
            error = math.hypot(error, shortfall(position, parts, european(position.whole))[_BASE])
        return settle(position, parts, european, self._discount), parts, self._discount * error

    def _european(self, position: Position, payoff: Payoff | None) -> Floats:
        if payoff is None or not self.steps:
            return certain_parts(position, payoff, self.spot, self._forward).repeat(7 if self._varied else 1, axis=0)
        return european_values(payoff, position.schedule, self.spot, self._forward, self._deviation, self._otm_values)

    def _from_network(self, position: Position, network: ContractNetwork, carry: float) -> tuple[Floats, float]:
        assert position.claim is not None
        unit = unit_of(position.claim, self.spot)
        units, spot = np.where(position.claim.SCALING, unit, 1.0), self.spot / unit
        if carry not in self._inputs:
            stretches = _STRETCHES[: 3 if self._varied else 1]
            starts = Starts(np.tile(self._state, (len(stretches), 1)), np.full_like(stretches, carry), stretches)
            self._inputs[carry] = starts.inputs(self._model.dynamics)
        inputs = self._inputs[carry]
        parts = units * network.values(inputs, spot, position.steps)
        if not self._varied:
            return parts, 0.0
        variants = parts[[_BASE] * 7]
        variants[1:3] += (parts[1:] - parts[_BASE]) * (self._log_band / _STRETCHES[1:])[:, None]
        error = network.error(inputs[:1], spot, position.steps, units * position.weights)
        return np.maximum(variants, network.floors), error

    def _otm_values(self, moneyness: Floats) -> Floats:
        values = self._law.otm_values(moneyness[None])
        if not self._varied:
            return values
        deviation = black.implied_deviation(values, moneyness)
        low, high = np.log(self._model.vol_band(self._state, self._reach, moneyness[None], deviation))[:, 0]
        tilt, error = np.tanh(np.log(moneyness) / (2 * self._deviation)), np.full_like(low, value_error(self._model))
        logs = np.array([0 * low, low, high, tilt * (high - low) / 2, tilt * (low - high) / 2, error, tilt * error])
        others = black.otm_value(moneyness, deviation * np.exp(logs))
        return np.asarray(values + np.nan_to_num(others - others[_BASE]))

    @cached_property
    def _law(self) -> Law:
        return self._model.law(self._state[None], self._reach, np.array([self._growth]))

    @cached_property
    def _deviation(self) -> float:
        """Roughly, at the money."""
        return max(2.5 * float(self._law.otm_values(np.ones((1, 1)))[0, 0]), 1e-9)

    @cached_property
    def _log_band(self) -> Floats:
        band = self._model.vol_band(self._state, self._reach, np.ones((1, 1)), np.full((1, 1), self._deviation))
        return np.asarray(np.log(band).ravel())


def value_error(model: SplicedModel) -> float:
    return float(getattr(model, "value_error", math.nan))
