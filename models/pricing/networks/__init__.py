"""The network engine: V0 networks that are trained on request, stored under their version, and quick to read.

`claims` splits a payoff into parts that many contracts share. `spliced` prices from them, and `training` fits them to
the simulation engine's paths. `paper/` does both for the paper's method.
"""
