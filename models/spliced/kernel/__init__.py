"""The log-utility investor, and the risk-neutral law of one step that the investor's wealth implies."""
