"""The market as a user states it: curves, futures prices, cash dividends and events."""
