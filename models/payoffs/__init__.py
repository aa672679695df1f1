"""Payoffs: typed terms, and what they pay on a path. Nothing here knows of pricing."""
