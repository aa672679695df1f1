"""Conditional volatility: the size of the next move, given the price and the moves so far."""
