"""The network engine of the paper's method: a network for each payoff and maturity, reported as it is."""
