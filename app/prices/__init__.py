"""Bytes to a clean dated series."""
