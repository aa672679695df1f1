"""V0 for European payoffs: a network from the state to a whole surface of prices that is free of arbitrage."""
