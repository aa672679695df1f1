"""Pricing with no service: a model whose networks are trained, in memory, when a trade first needs them."""

from dataclasses import replace

import numpy as np
import torch

from app.store.networks import key_of
from models.market import Expiry, FlatRates, Market
from models.methods import METHODS
from models.payoffs import catalogue
from models.pricing.base import Model, NetworksMissingError, Options, PricingResult, TrainedModel
from models.pricing.engines import both_sides, price
from models.pricing.hedging.risk import Charges
from models.pricing.trade import Trade
from models.series import ignore_progress
from models.spliced.training import train

YEAR = 252


def trade(payoff, steps):
    return Trade(catalogue.read(payoff), Expiry(f"{steps}bd", None, steps, steps / YEAR))


class InMemory:
    """The close is taken to be 100, whichever `row` of the series it is."""

    def __init__(self, series, state="auto", effort=1.0, rates=(0.04, 0.01)):
        torch.set_num_threads(1)
        self.trained = TrainedModel("spliced", train(series, state=state, effort=effort), series)
        self.states, self.effort, self.rates, self.stored = self.trained.learned.states(series), effort, rates, {}

    def model(self, row=-1, hold_state=False):
        def networks(key, restore):
            found = self.stored.get(key_of(key))
            return found and restore(found.tensors, found.header)

        return Model(self.trained, self.states[row], 100.0, 1.0, hold_state, networks)

    def price(self, trades, engine="auto", spot=100.0, row=-1, hold_state=False, paths=None, rates=None, **marks):
        model, options = self.model(row, hold_state), Options(engine, paths)
        market = replace(Market(float(spot), FlatRates(*(rates or self.rates))), **marks)
        return self.results(trades, model, market, options)

    def results(self, trades, model, market, options):
        results = price(trades, model, market, options)
        if specs := [spec for each in results if isinstance(each, NetworksMissingError) for spec in each.specs]:
            method = METHODS["spliced"]
            request = method.network_request(model, market, specs, len(specs))
            found = method.training().train_networks(self.trained, request, list, self.effort, ignore_progress)
            self.stored |= {key_of(key): network for key, network in found}
            results = price(trades, model, market, options)
        assert all(isinstance(each, PricingResult) for each in results), results
        return results

    def two_way(self, trades, market, engine="simulation", quantities=None, charges=Charges(), row=-1, paths=None):  # noqa: B008
        """The results, each trade's two sides, and those of their total."""
        model, options = self.model(row), Options(engine, paths, charges=charges)
        results = self.results(trades, model, market, options)
        return results, *both_sides(results, trades, quantities or [1] * len(trades), model, market, options)

    def figures(self, trades, *arguments, **market):
        """(trades, 11): the price, its error and the Greeks."""
        return np.array([[each.price, each.error, *each.greeks] for each in self.price(trades, *arguments, **market)])
