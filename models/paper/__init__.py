"""Algorithm 1 of Dai, Jin and Yang, Data-driven Option Pricing (arXiv 2401.11158).

`training` fits the networks and needs torch. `model`, `settings`, `payoffs` and `windows` need NumPy only.
"""
