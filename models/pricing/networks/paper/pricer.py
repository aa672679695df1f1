"""Contracts by the paper's method: a network for each part of each claim, and another for its theta."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from models.errors import Finding, ModelError
from models.market import Expiry, Market
from models.paper.model import PaperModel
from models.payoffs import catalogue
from models.payoffs.base import Decomposition, Payoff
from models.pricing.base import DeclinedError, Json, Model, Options, Pricer, PricingResult, Result, attempt
from models.pricing.greeks import LATER, TODAY, VOL_UP, Scenarios, as_floats
from models.pricing.networks.claims import decompose, scaling_of, settle
from models.pricing.networks.key import schedule_json
from models.pricing.networks.paper.keys import Checked, network_key, stored
from models.pricing.networks.paper.sensitivities import sensitivities
from models.pricing.networks.paper.vanillas import SMALL_BUMP, paper_vanillas
from models.pricing.trade import Trade
from models.pricing.vanillas import VanillaGrid, VanillaResults
from models.series import Floats
from models.spliced.uncertainty.bands import NINETY_PERCENT

_CHANCE_SLACK = 0.02
"""A network's probability may stray this far outside 0 to 1 before it counts as a breach."""
_ERRORS = slice(VOL_UP, None)
"""After the scenarios, a table has a row for the standard error and one for the gap to the windows' mean."""


class PaperNetworks(Pricer[PaperModel]):
    def __init__(self, model: Model[PaperModel], market: Market, options: Options) -> None:
        super().__init__(model, market, options)
        self._learned = model.trained.learned
        if market.marks_volatility:
            raise ModelError("method_lacks_mark", method=model.trained.method)
        if market.price_limit is not None:
            raise ModelError("method_lacks_limit", method=model.trained.method)

    def usual_maturities(self) -> list[str]:
        """V(t, S) reaches no further than its horizon."""
        is_bounded = self._learned.settings.value_network == "martingale"
        return [f"{self._learned.horizon_steps}bd"] if is_bounded else super().usual_maturities()

    def warnings(self, expiries: Sequence[Expiry]) -> list[Finding]:
        """The shortest maturity and the longest have different ones."""
        live, spot = [each.steps for each in expiries if each.steps] or [0.0], self.market.spot * self.model.units
        found = (each for steps in (min(live), max(live)) for each in self._learned.warnings(spot, steps))
        return list({each.reason: each for each in found}.values())

    def price_vanillas(self, grid: VanillaGrid) -> VanillaResults:
        for expiry in grid.expiries:
            self._require_curves_alone(expiry)
        results = paper_vanillas(self.model, self.market, grid)
        return replace(results, warnings=self.warnings(grid.expiries) + results.warnings)

    def price(self, trades: Sequence[Trade]) -> list[Result]:
        return [attempt(self._price, trade) for trade in trades]

    def _price(self, trade: Trade) -> PricingResult:
        expiry = trade.expiry
        self._require_curves_alone(expiry)
        market = replace(self.market, rates=self.market.rates.through(expiry.years))
        left = decompose(trade.payoff, trade.state(market))
        claims = self._networks(trade, left)
        bump = min((parts[0][0].network.bump(expiry.steps) for parts in claims.values()), default=SMALL_BUMP)
        scenarios = Scenarios(market, [expiry], bump, VOL_UP)
        tables = {claim: self._table(claim, networks, scenarios) for claim, networks in claims.items()}
        parts = np.empty((VOL_UP + 2, 0)) if left.claim is None else tables[left.claim]
        prices = np.empty(VOL_UP)
        for row in range(VOL_UP):
            now = (
                left
                if left.exercise_now is None
                else decompose(trade.payoff, trade.state(market.bumped(scenarios.spots[row] / market.spot - 1)))
            )
            europeans = {claim: table[row : row + 1, 0] for claim, table in tables.items()}
            (prices[row],) = settle(now, parts[row : row + 1], europeans.__getitem__, scenarios.discounts[row])
        price, greeks = float(prices[TODAY]), as_floats(scenarios.greeks(prices))
        if claims:
            greeks = greeks._replace(**sensitivities(self.model, market, trade, self._window(trade, left).steps))

        # The parts' errors come from the same windows, so they are added as if they never offset.
        weights = np.abs(left.weights)
        errors = np.abs(parts[_ERRORS, weights > 0]) @ weights[weights > 0]
        errors += 0 if left.european is None else np.abs(tables[left.european][_ERRORS, 0])
        margin, gap = (scenarios.discounts[TODAY] * errors * (NINETY_PERCENT, 1)).tolist()
        warnings = tuple(self._breaches(trade, left, price, margin, parts[TODAY]))
        if not trade.payoff.EUROPEAN and not self.market.through(expiry).is_flat:
            warnings += (Finding("curve_flattened"),)
        figures = left.figures(parts[TODAY]) if left.figures else {}
        return PricingResult(price, greeks, (price - margin, price + margin), gap, figures, warnings)

    def _require_curves_alone(self, expiry: Expiry) -> None:
        market = self.market.through(expiry)
        for table, rows in (("dividends", market.dividends), ("events", market.events)):
            if rows:
                raise DeclinedError(
                    "method_lacks_table", method=self.model.trained.method, table=table, day=rows[0].date
                )

    def _table(self, claim: Payoff, networks: list[list[Checked]], scenarios: Scenarios) -> Floats:
        """(scenarios + 2, parts), undiscounted."""
        steps, spots, discounts = scenarios.steps[:, 0], scenarios.spots * self.model.units, scenarios.discounts[:, 0]
        table = np.empty((VOL_UP + 2, len(networks)))
        for column, (value, *decay) in zip(table.T, networks, strict=True):
            network = value.network
            if decay:
                passed = (steps[TODAY] - steps[LATER]) / min(steps[TODAY], 1)
                column[:VOL_UP] = network.value(spots, network.steps)
                column[LATER] += passed * decay[0].network.value(spots[LATER], network.steps)
            else:
                column[:VOL_UP] = network.value(spots, steps) * discounts[TODAY] / discounts
            known = decay or abs(network.steps - steps[TODAY]) < 1e-6
            column[_ERRORS] = network.standard_error(spots[TODAY]) if known else math.nan, value.gap(spots[TODAY])
        return np.asarray(table / np.where(scaling_of(claim), self.model.units, 1) / discounts[TODAY])

    def _networks(self, trade: Trade, left: Decomposition) -> dict[Payoff, list[list[Checked]]]:
        """For each part of each claim: its value's network, and its decay's unless theta comes another way."""
        keys = {claim: self._keys(trade, left, claim) for claim in (left.claim, left.european, left.whole) if claim}
        found = iter(stored(self.model, [key for parts in keys.values() for part in parts for key in part]))
        return {claim: [[next(found) for _ in part] for part in parts] for claim, parts in keys.items()}

    def _keys(self, trade: Trade, left: Decomposition, claim: Payoff) -> list[list[Json]]:
        spans_time = claim.EUROPEAN and self._learned.shares_network(trade.expiry.steps)
        payoff = catalogue.written(claim.scaled(self.model.units))
        key = network_key(self.model, self.market, self._window(trade, left), payoff, european=spans_time)
        if left.schedule.before_expiry:
            key["schedule"] = schedule_json(left.schedule)
        parts = [key | ({"part": part} if part else {}) for part in range(len(scaling_of(claim)))]
        return [[part] if spans_time else [part, part | {"decay": True}] for part in parts]

    def _window(self, trade: Trade, left: Decomposition) -> Expiry:
        return trade.expiry._replace(steps=left.steps) if left.schedule.first else trade.expiry

    def _breaches(
        self, trade: Trade, left: Decomposition, price: float, margin: float, parts: Floats
    ) -> Iterator[Finding]:
        if math.isnan(margin) and not self._learned.shares_network(trade.expiry.steps):
            yield Finding("contract_on_few_windows")
        # A piecewise payoff or an unknown kind may be of any sign and size.
        if left.claim is not None and left.claim.kind not in ("piecewise", "whole"):
            chances = parts[~np.array(scaling_of(left.claim))]
            if (price < 0 and min(left.weights) >= 0) or (np.abs(chances - 0.5) > 0.5 + _CHANCE_SLACK).any():
                yield Finding("contract_outside_bounds")
