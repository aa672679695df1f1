"""Contracts by the paper's method: a network for each part of each claim, and another for its theta."""

import math
from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection

from app import wording
from app.errors import Json, Notice, RefusalError
from app.quoting.contracts.deals import Deal, Mark, naming
from app.quoting.grid import Scenarios
from app.quoting.library import Library
from app.quoting.paper_networks import Checked, checked_networks, network_terms
from app.quoting.valuation import Valuation
from app.store.networks import key_of
from models.contracts.settlement import settle
from models.errors import CannotLearnError
from models.paper.model import PaperModel
from models.paper.windows import FEWEST_WINDOWS, Moves, whole_steps
from models.payoffs import catalogue
from models.payoffs.base import Payoff
from models.payoffs.kinds.piecewise import Piecewise
from models.payoffs.kinds.vanilla import Vanilla
from models.series import Floats

MAX_NEW_NETWORKS = 1000
_NINETY_PERCENT = 1.645


class PaperMarks:
    """Loads the networks of all the deals, vanillas included, so that one job trains whichever are missing."""

    def __init__(
        self, connection: Connection, library: Library, model: PaperModel, valuation: Valuation, deals: list[Deal]
    ) -> None:
        self._model, self._valuation = model, valuation
        wanted = []
        for deal in deals:
            with naming(deal.index):
                wanted += self._wanted(deal)
        found = checked_networks(connection, library, valuation, wanted, MAX_NEW_NETWORKS)
        self._found = dict(zip(map(key_of, wanted), found, strict=True))

    def vanilla_error(self, deal: Deal) -> float:
        valuation, ((value, *_),) = self._valuation, self._networks(deal, deal.contract.payoff)
        return abs(value.gap(valuation.spot * valuation.model_units)) / valuation.model_units

    def mark(self, deal: Deal) -> tuple[Mark, list[Notice]]:
        position, valuation, term = deal.position, self._valuation, deal.term
        claims = {claim: self._networks(deal, claim) for claim in _claims(deal)}
        bump = min((parts[0][0].network.bump(term.steps) for parts in claims.values()), default=1e-4)
        scenarios = Scenarios(valuation.spot, bump, [term])
        tables = {claim: self._table(deal, claim, networks, scenarios) for claim, networks in claims.items()}
        parts = np.empty((6, 0)) if position.claim is None else tables[position.claim]
        prices = np.empty(4)
        for row, (spot, years) in enumerate(zip(scenarios.spots, scenarios.years[:, 0], strict=True)):
            now = position if position.exercise_now is None else deal.position_at(spot, term.steps, term.years)
            own, discount = slice(row, row + 1), math.exp(-valuation.rate * years)
            europeans = {claim: table[own, 0] for claim, table in tables.items()}
            (prices[row],) = settle(now, parts[own], europeans.__getitem__, discount)
        price, delta, gamma, theta = map(float, scenarios.greeks(prices))

        # The parts' errors come from the same windows, so they are added as if they never offset.
        weights = np.abs(position.weights)
        errors = np.abs(parts[4:, weights > 0]) @ weights[weights > 0]
        errors += 0 if position.european is None else np.abs(tables[position.european][4:, 0])
        margin, gap = (valuation.discount_factor(term) * errors * (_NINETY_PERCENT, 1)).tolist()
        interval = None if math.isnan(margin) else (price - margin, price + margin)
        mark = Mark(price, delta, gamma, theta, interval, gap, parts[0])
        return mark, list(_doubts(deal, mark, self._model.shares_network(term.steps)))

    def _table(self, deal: Deal, claim: Payoff, networks: list[list[Checked]], scenarios: Scenarios) -> Floats:
        """(6, parts), undiscounted: the four scenarios, the standard error, and the gap to the windows' mean."""
        valuation, steps = self._valuation, scenarios.steps[:, 0]
        spots, discount = scenarios.spots * valuation.model_units, valuation.discount_factor(deal.term)
        table = np.empty((6, len(networks)))
        for column, (value, *decay) in zip(table.T, networks, strict=True):
            network = value.network
            if decay:
                passed = (steps[0] - steps[3]) / min(steps[0], 1)
                column[:4] = network.value(spots, network.steps)
                column[3] += passed * decay[0].network.value(spots[3], network.steps)
            else:
                column[:4] = network.value(spots, steps) * np.exp(valuation.rate * scenarios.years[:, 0]) * discount
            known = decay or abs(network.steps - steps[0]) < 1e-6
            column[4:] = network.standard_error(spots[0]) if known else math.nan, value.gap(spots[0])
        return np.asarray(table / np.where(claim.SCALING, valuation.model_units, 1) / discount)

    def _networks(self, deal: Deal, claim: Payoff) -> list[list[Checked]]:
        return [[self._found[key_of(terms)] for terms in part] for part in self._terms(deal, claim)]

    def _wanted(self, deal: Deal) -> list[Json]:
        payoff, claims = deal.contract.payoff, list(_claims(deal))
        if claims and (length := whole_steps(deal.position.steps)) > (self._model.moves - FEWEST_WINDOWS) / 2:
            try:
                Moves.of(self._valuation.book.version.series).count_windows(length, "maturity")
            except CannotLearnError as error:
                detail = f"This {payoff.kind} cannot be trained on windows. {wording.refusal(error)}"
                raise RefusalError(error.code, detail) from None
        if isinstance(payoff, Vanilla):
            # Its implied volatility is read on the out-of-the-money side.
            side = "put" if payoff.strike < self._valuation.forward(deal.term) else "call"
            claims.append(payoff.model_copy(update={"type": side}))
        return [terms for claim in claims for part in self._terms(deal, claim) for terms in part]

    def _terms(self, deal: Deal, claim: Payoff) -> list[list[Json]]:
        """For each part, the terms of its value, and of its decay unless theta comes another way."""
        model, position = self._model, deal.position
        vanilla = isinstance(deal.contract.payoff, Vanilla)
        spans_time = claim.EUROPEAN and model.shares_network(deal.term.steps)
        term = deal.term._replace(steps=position.steps) if position.schedule.first else deal.term
        payoff = catalogue.written(claim.scaled(self._valuation.model_units))
        terms = network_terms(model, self._valuation, term, payoff, european=vanilla or spans_time)
        if position.schedule.before_expiry:
            terms["schedule"] = vars(position.schedule)
        parts = [terms | ({"part": part} if part else {}) for part in range(len(claim.SCALING))]
        return [[part] if vanilla or spans_time else [part, part | {"decay": True}] for part in parts]


def _claims(deal: Deal) -> Iterator[Payoff]:
    return filter(None, (deal.position.claim, deal.position.european, deal.position.whole))


def _doubts(deal: Deal, mark: Mark, spans_time: bool) -> Iterator[Notice]:
    """Nothing keeps these networks within bounds, and a breach is reported, not hidden."""
    claim = deal.position.claim
    if mark.interval is None and not spans_time:
        message = (
            f"Too few windows near the spot paid some part of contracts[{deal.index}] to tell how far off its price "
            "is, so it has no interval. Use method=spliced."
        )
        yield Notice("few_windows", message)
    if claim is None or isinstance(claim, Piecewise):
        return
    chances = mark.parts[~np.array(claim.SCALING)]
    if (mark.price < 0 and min(deal.position.weights) >= 0) or (np.abs(chances - 0.5) > 0.52).any():
        message = (
            f"contracts[{deal.index}] rests on a value outside the no-arbitrage bounds, and must not be traded on. "
            "method=spliced keeps within them."
        )
        yield Notice("outside_bounds", message)
