"""How far implied volatilities may be off because the history is finite."""
