"""Numerical tools that belong to no one method: Black, finite differences, splines, regression, optimisers."""
