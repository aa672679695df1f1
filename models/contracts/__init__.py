"""Valuing any payoff from a model's kernel. Only `training` and `trunk_training` need torch."""
