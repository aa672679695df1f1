"""Cells to timestamps, whether the dates are written out or counted."""
