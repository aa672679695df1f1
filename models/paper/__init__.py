"""Algorithm 1 of Dai, Jin and Yang, Data-driven Option Pricing (arXiv 2401.11158). See docs/paper.md.

Equation numbers are the paper's, and so are the indices: j counts the J windows, and n the N steps within one.
`training` fits the networks and needs torch. `model`, `settings`, `payoffs` and `windows` need NumPy only.
"""
