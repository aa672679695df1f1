"""The simulation engine: any payoff, on seeded paths that are spliced from a version's shocks."""
