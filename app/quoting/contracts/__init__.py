"""Quoting contracts with any payoff."""
