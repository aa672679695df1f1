"""Valuing a portfolio across underlyings: today, under scenarios, and against an earlier date."""
