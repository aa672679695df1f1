"""Bytes to a clean dated series.

`reader` reads a file, `merge` joins it to the stored history, and `cleaning` applies the settings and finds the faults.
"""
