"""Pricing as a pure function of trades, a model and a market: start at `engines.price`."""
