"""Fits the priors of the volatility state to a folder of histories. See docs/method.md."""
