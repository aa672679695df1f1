"""Slow work: what may be asked for, the queue, and the processes that do it."""
