"""One kind of payoff a module. `models.payoffs.catalogue` finds them all."""
