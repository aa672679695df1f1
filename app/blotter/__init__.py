"""Reads a blotter as people keep one: bytes -> rows under a header -> drafts -> trades that can be valued.

`drafts.py` needs only the file, so it can run in a process of its own. `trades.py` then adds what the stored histories
know. A row that cannot be read is a trade with a `fault`, and never stops the others.
"""
